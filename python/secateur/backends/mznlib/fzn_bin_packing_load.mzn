include "secateur_native.mzn";

predicate fzn_bin_packing_load(
  array[int] of var int: load, array[int] of var int: bin, array[int] of int: size
) =
  secateur_bin_packing_load(load, bin, size, secateur_first(index_set(load)));
