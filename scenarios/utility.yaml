# Congestion control: four flows share three links fairly.
#
# Flows and links are the agents, and each flow talks to the links on its route.
# The long flow gets 1/4, each short one 3/4, and every link's price is 4/3.
problem:
  kind: utility
  links: {west: 1, middle: 1, east: 1}
  flows:
    long: {route: [west, middle, east]}
    short-west: {route: [west]}
    short-middle: {route: [middle]}
    short-east: {route: [east]}
