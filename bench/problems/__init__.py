"""Problems whose true means are known."""
