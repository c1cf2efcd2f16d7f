predicate fzn_alldifferent_except_reif(array[int] of var int: x, set of int: exempt, var bool: holds);
predicate fzn_alldifferent_except_imp(array[int] of var int: x, set of int: exempt, var bool: holds);
