% The shortest ruler with six marks whose distances all differ.
include "all_different.mzn";

array[1..6] of var 0..36: mark;
constraint mark[1] = 0 /\ forall(i in 1..5)(mark[i] < mark[i + 1]);
constraint all_different([mark[j] - mark[i] | i, j in 1..6 where i < j]);
solve :: int_search(mark, input_order, indomain_min) minimize mark[6];
