start_from: today.yaml
rates: other-rates.yaml
