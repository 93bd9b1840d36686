"""The default solver. `contest` shares its time between `prover` and `searcher` on the sets that `rivals` lists."""
