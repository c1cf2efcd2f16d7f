include "secateur_native.mzn";

predicate fzn_bin_packing_capa(
  array[int] of int: capacity, array[int] of var int: bin, array[int] of int: size
) =
  let { array[int] of var int: load = [let { var 0..c: used } in used | c in capacity] }
  in secateur_bin_packing_load(load, bin, size, secateur_first(index_set(capacity)));
