# The experiments of Li and Zheng (2025). README.md in this folder explains every key.
run: paper
seed: 0
engine: auto

selection:
  alpha: 0.2
  statistic: max
  n_boot: 100
  bootstrap: cran
  block_length: ar
  mps: {lambda_max: 2000, c: 0.2, grid_size: 20}
  shortlist: {ahead: 28, tolerance: 0.1}

frontier: [0.05, 0.1, 0.2, 0.3, 0.4]

paper:
  selectors_on: ot
  simulations: [design_a, design_b, design_c, design_d]
  empirical: [ot, vix]

experiments:
  design_a:
    title: Design (a)
    source: {design: a, length: 2000}
    n: 500
    tau: 100
    selectors: [mps, mcs, sharp, shortlist]
    robustness_seeds: 100

  design_b:
    title: Design (b)
    source: {design: b, length: 2000}
    n: 500
    tau: 100
    selectors: [mps, mcs, sharp, shortlist]
    robustness_seeds: 100

  design_c:
    title: Design (c)
    source: {design: c, length: 2000, reading: width}
    n: 500
    tau: 100
    selectors: [mps, mcs, sharp, shortlist]
    robustness_seeds: 100

  design_d:
    title: Design (d)
    source: {design: d, length: 2000}
    models: [ar1, ar2, ar3, ar4, ar5, ma1, ma2, ma3, ma4, ma5]
    evaluation: {first_origin: 50}
    n: 1000
    tau: 500
    selectors: [mps, mcs, sharp, sharp_losses, shortlist]
    robustness_seeds: 10

  ot:
    title: OT
    source:
      url: https://raw.githubusercontent.com/zhouhaoyi/ETDataset/1d16c8f4f943005d613b5bc962e9eeb06058cf07/ETT-small/ETTh1.csv
      sha256: f18de3ad269cef59bb07b5438d79bb3042d3be49bdeecf01c1cd6d29695ee066
      save_as: ETTh1.csv
    prepare:
      column: OT
      resample: D
      partial: keep  # the last day has 20 hours
      fingerprint: {length: 726, first: 21.07183337, mean: 13.32383239}
    models:
      - ar1
      - ar1_poly1_harm1
      - ar1_poly1_harm2
      - ar1_poly1_harm3
      - ar1_poly2_harm1
      - ar1_poly2_harm2
      - ar1_poly2_harm3
      - ar1_poly3_harm1
      - ar1_poly3_harm2
      - ar1_poly3_harm3
    n: 240
    tau: 150
    selectors: [mps, mcs, aic, bic, cv, sharp, sharp_losses, shortlist]
    robustness_seeds: 30

  vix:
    title: VIX
    source:
      ticker: ^VIX
      fallback_url: https://cdn.cboe.com/api/global/us_indices/daily_prices/VIX_History.csv
      save_as: vix-daily.csv
    prepare:
      column: Close
      start: 2020-03-25
      end: 2025-03-25
      # Yahoo's closes differ from CBOE's on two days. CBOE's file is left as it is.
      corrections:
        - {date: 2021-08-11, from: 16.17, to: 16.06}
        - {date: 2021-10-01, from: 21.10, to: 21.15}
      round: 2
      calendar: nyse
      fill: previous
      difference: 1
      fingerprint: {length: 1304, zeros: 55, sum: -46.8, sum_of_squares: 4163.5838}
    models:
      - ar1
      - ar2
      - ar3
      - ar4
      - tar
      - {name: star, max_regimes: 5, jobs: 4}
      - {name: rf, lags: 10, trees: 100, jobs: 12}
      - {name: vnn, lags: 10, depth: 2, units: 10, batch_size: 16, epochs: 10}
      - {name: lstm, lags: 10, units: 100, batch_size: 16, epochs: 10, jobs: 6}
      - name: transformer
        lags: 10
        depth: 2
        heads: 8
        width: 16
        feedforward: 16
        batch_size: 16
        epochs: 10
        jobs: 10
    n: 240
    tau: 150
    selectors: [mps, mcs, sharp, sharp_losses, shortlist]
    robustness_seeds: 30
