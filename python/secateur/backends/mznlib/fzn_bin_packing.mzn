include "secateur_native.mzn";

predicate fzn_bin_packing(int: capacity, array[int] of var int: bin, array[int] of int: size) =
  if length(bin) = 0 then true else
    let { array[lb_array(bin)..ub_array(bin)] of var 0..capacity: load }
    in secateur_bin_packing_load(load, bin, size, lb_array(bin))
  endif;
