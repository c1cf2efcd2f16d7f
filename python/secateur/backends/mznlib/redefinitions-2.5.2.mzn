predicate secateur_element2d_int(
  var int: i, int: first_i, var int: j, int: first_j, int: columns, array[int] of var int: x, var int: c
);

predicate array_var_int_element2d_nonshifted(
  var int: i, var int: j, array[int, int] of var int: x, var int: c
) =
  secateur_element2d_int(
    i, min(index_set_1of2(x)), j, min(index_set_2of2(x)), card(index_set_2of2(x)), array1d(x), c
  );

predicate secateur_element2d_bool(
  var int: i, int: first_i, var int: j, int: first_j, int: columns, array[int] of var bool: x, var bool: c
);

predicate array_var_bool_element2d_nonshifted(
  var int: i, var int: j, array[int, int] of var bool: x, var bool: c
) =
  secateur_element2d_bool(
    i, min(index_set_1of2(x)), j, min(index_set_2of2(x)), card(index_set_2of2(x)), array1d(x), c
  );

function var int: secateur_position(var int: i, set of int: rows, var int: j, set of int: columns) =
  (i - min(rows)) * card(columns) + j - min(columns) + 1;

predicate array_var_float_element2d_nonshifted(
  var int: i, var int: j, array[int, int] of var float: x, var float: c
) =
  array_var_float_element(secateur_position(i, index_set_1of2(x), j, index_set_2of2(x)), array1d(x), c);

predicate array_var_set_element2d_nonshifted(
  var int: i, var int: j, array[int, int] of var set of int: x, var set of int: c
) =
  array_var_set_element(secateur_position(i, index_set_1of2(x), j, index_set_2of2(x)), array1d(x), c);
