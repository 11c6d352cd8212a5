"""The hybrid genetic search. This package and the compiler alone load PyTorch and Warp."""
