function mpc = grid6
% A made-up grid of six buses and four generators, in MATPOWER's case format.
mpc.version = '2';
mpc.baseMVA = 100;

% bus type Pd Qd Gs Bs area Vm Va baseKV zone Vmax Vmin
mpc.bus = [
	1	3	0	0	0	0	1	1	0	132	1	1.1	0.9;
	2	2	40	10	0	0	1	1	0	132	1	1.1	0.9;
	3	1	85	25	0	0	1	1	0	132	1	1.1	0.9;
	4	1	60	15	0	0	1	1	0	132	1	1.1	0.9;
	5	2	20	5	0	0	1	1	0	132	1	1.1	0.9;
	6	1	75	30	0	0	1	1	0	132	1	1.1	0.9;
];

% bus Pg Qg Qmax Qmin Vg mBase status Pmax Pmin
mpc.gen = [
	1	0	0	100	-100	1	100	1	200	20;
	2	0	0	50	-50	1	100	1	60	10;
	5	0	0	50	-50	1	100	1	120	0;
	5	0	0	30	-30	1	100	1	50	0;
];

% from to r x b rateA rateB rateC ratio angle status angmin angmax
mpc.branch = [
	1	2	0.02	0.06	0	0	0	0	0	0	1	-360	360;
	1	3	0.04	0.12	0	0	0	0	0	0	1	-360	360;
	2	4	0.03	0.09	0	0	0	0	0	0	1	-360	360;
	3	4	0.02	0.07	0	0	0	0	0	0	1	-360	360;
	4	5	0.05	0.15	0	0	0	0	0	0	1	-360	360;
	3	6	0.04	0.11	0	0	0	0	0	0	1	-360	360;
	5	6	0.03	0.10	0	0	0	0	0	0	1	-360	360;
];

% model startup shutdown n c2 c1 c0
mpc.gencost = [
	2	0	0	3	0.025	18	100;
	2	0	0	3	0.020	14	60;
	2	0	0	3	0.050	17	80;
	2	0	0	3	0.100	35	20;
];
