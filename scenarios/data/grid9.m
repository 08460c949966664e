function mpc = grid9
% A made-up grid: wind and hydro in area 1, a city in area 2, industry in area 3.
mpc.version = '2';
mpc.baseMVA = 100;

% bus type Pd Qd Gs Bs area Vm Va baseKV zone Vmax Vmin
mpc.bus = [
	1 3   0 0 0 0 1 1 0 220 1 1.1 0.9;
	2 2  20 0 0 0 1 1 0 220 1 1.1 0.9;
	3 1  30 0 0 0 1 1 0 220 1 1.1 0.9;
	4 1 110 0 0 0 2 1 0 220 1 1.1 0.9;
	5 2  90 0 0 0 2 1 0 220 1 1.1 0.9;
	6 1  60 0 0 0 2 1 0 220 1 1.1 0.9;
	7 1  70 0 0 0 3 1 0 220 1 1.1 0.9;
	8 2  40 0 0 0 3 1 0 220 1 1.1 0.9;
	9 1  30 0 0 0 3 1 0 220 1 1.1 0.9;
];

% bus Pg Qg Qmax Qmin Vg mBase status Pmax Pmin
mpc.gen = [
	1 0 0 0 0 1 100 1 300  0;
	2 0 0 0 0 1 100 1 150  0;
	5 0 0 0 0 1 100 1 200 20;
	8 0 0 0 0 1 100 1 180  0;
];

% from to r x b rateA rateB rateC tap shift status angmin angmax
mpc.branch = [
	1 2 0 0.05 0 250 0 0 0 0 1 -360 360;
	1 3 0 0.06 0 250 0 0 0 0 1 -360 360;
	2 3 0 0.08 0 150 0 0 0 0 1 -360 360;
	3 4 0 0.10 0 120 0 0 0 0 1 -360 360;
	4 5 0 0.05 0 150 0 0 0 0 1 -360 360;
	4 6 0 0.07 0 150 0 0 0 0 1 -360 360;
	5 6 0 0.06 0 150 0 0 0 0 1 -360 360;
	6 7 0 0.12 0 100 0 0 0 0 1 -360 360;
	7 8 0 0.05 0 150 0 0 0 0 1 -360 360;
	8 9 0 0.06 0 150 0 0 0 0 1 -360 360;
	9 2 0 0.15 0 150 0 0 0 0 1 -360 360;
];

% model startup shutdown n, then the coefficients from the highest power down, or the corners
mpc.gencost = [
	2 0 0 3 0.010  8    0    0   0    0;
	2 0 0 3 0.020 10    0    0   0    0;
	2 0 0 3 0.060 32    0    0   0    0;
	1 0 0 3 0      0  100 2200 180 4600;
];
