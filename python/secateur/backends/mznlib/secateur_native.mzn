% The constraints that the solver reads with explicit offsets, since FlatZinc drops index sets.
% An empty array of presences means that every task is present.

predicate secateur_table_int(array[int] of var int: x, array[int] of int: cells);
predicate secateur_table_int_reif(array[int] of var int: x, array[int] of int: cells, var bool: holds);

predicate secateur_table_bool(array[int] of var bool: x, array[int] of bool: cells);
predicate secateur_table_bool_reif(array[int] of var bool: x, array[int] of bool: cells, var bool: holds);

predicate secateur_circuit(array[int] of var int: x, int: first);
predicate secateur_circuit_reif(array[int] of var int: x, int: first, var bool: holds);

predicate secateur_subcircuit(array[int] of var int: x, int: first);
predicate secateur_subcircuit_reif(array[int] of var int: x, int: first, var bool: holds);

predicate secateur_inverse(
  array[int] of var int: f, int: first_of_f, array[int] of var int: g, int: first_of_g
);
predicate secateur_inverse_reif(
  array[int] of var int: f, int: first_of_f, array[int] of var int: g, int: first_of_g, var bool: holds
);

predicate secateur_bin_packing_load(
  array[int] of var int: load, array[int] of var int: bin, array[int] of int: size, int: first
);
predicate secateur_bin_packing_load_reif(
  array[int] of var int: load,
  array[int] of var int: bin,
  array[int] of int: size,
  int: first,
  var bool: holds
);

predicate secateur_regular(
  array[int] of var int: x,
  int: states,
  set of int: symbols,
  array[int] of int: next,
  int: start,
  set of int: accepting
);
predicate secateur_regular_reif(
  array[int] of var int: x,
  int: states,
  set of int: symbols,
  array[int] of int: next,
  int: start,
  set of int: accepting,
  var bool: holds
);

predicate secateur_regular_nfa(
  array[int] of var int: x,
  int: states,
  set of int: symbols,
  array[int] of set of int: next,
  int: start,
  set of int: accepting
);
predicate secateur_regular_nfa_reif(
  array[int] of var int: x,
  int: states,
  set of int: symbols,
  array[int] of set of int: next,
  int: start,
  set of int: accepting,
  var bool: holds
);

predicate secateur_disjunctive(
  array[int] of var int: s, array[int] of var int: d, array[int] of var bool: present
);
predicate secateur_disjunctive_reif(
  array[int] of var int: s, array[int] of var int: d, array[int] of var bool: present, var bool: holds
);

predicate secateur_cumulative(
  array[int] of var int: s,
  array[int] of var int: d,
  array[int] of var bool: present,
  array[int] of var int: r,
  var int: b
);
predicate secateur_cumulative_reif(
  array[int] of var int: s,
  array[int] of var int: d,
  array[int] of var bool: present,
  array[int] of var int: r,
  var int: b,
  var bool: holds
);

predicate secateur_diffn(
  array[int] of var int: x, array[int] of var int: y, array[int] of var int: dx, array[int] of var int: dy
);
predicate secateur_diffn_reif(
  array[int] of var int: x,
  array[int] of var int: y,
  array[int] of var int: dx,
  array[int] of var int: dy,
  var bool: holds
);

function int: secateur_first(set of int: indices) = if card(indices) = 0 then 1 else min(indices) endif;

function array[int] of var int: secateur_starts(array[int] of var opt int: s) =
  [if is_fixed(occurs(t)) /\ not fix(occurs(t)) then 0 else deopt(t) endif | t in s];
