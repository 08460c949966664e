# Twenty sensors in a field agree on their mean temperature.
#
# Each talks only to those within 28 metres. The positions and readings are made up.
graph:
  positions: data/field-positions.csv
  radius: 28
problem:
  kind: average
  file: data/field-readings.csv
