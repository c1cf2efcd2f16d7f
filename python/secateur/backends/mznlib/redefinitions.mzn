% Set variables become arrays of Booleans.
include "nosets.mzn";

% MiniZinc uses half reification only where it is declared.
predicate int_eq_imp(var int: a, var int: b, var bool: holds);
predicate int_ne_imp(var int: a, var int: b, var bool: holds);
predicate int_le_imp(var int: a, var int: b, var bool: holds);
predicate int_lt_imp(var int: a, var int: b, var bool: holds);
predicate int_lin_eq_imp(array[int] of int: factors, array[int] of var int: x, int: total, var bool: holds);
predicate int_lin_ne_imp(array[int] of int: factors, array[int] of var int: x, int: total, var bool: holds);
predicate int_lin_le_imp(array[int] of int: factors, array[int] of var int: x, int: total, var bool: holds);
predicate set_in_imp(var int: x, set of int: values, var bool: holds);
predicate array_bool_and_imp(array[int] of var bool: x, var bool: holds);
predicate array_bool_or_imp(array[int] of var bool: x, var bool: holds);
predicate bool_clause_imp(array[int] of var bool: yes, array[int] of var bool: no, var bool: holds);
