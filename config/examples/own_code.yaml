# Your own forecaster, loss and ranking, from own_code.py in this folder.
selection:
  mps: {ranking: "own_code:by_recent_loss"}
experiments:
  weekly:
    source: {file: sales.csv}
    models:
      - seasonal_naive
      - {name: median of 14, class: "own_code:RecentMedian", days: 14}
      - {name: ridge, family: sklearn, estimator: "sklearn.linear_model:Ridge", lags: 7}
    evaluation: {period: 7, loss: "own_code:stock_cost"}
    selectors: [mps, sharp]
