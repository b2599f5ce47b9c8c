"""Problems with choices, real numbers and integers, and the comparison on them."""
