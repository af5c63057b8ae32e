format: jb-book
root: book/index
parts:
  - caption: If you run a programme
    chapters:
      - file: book/guide
  - caption: Start here
    numbered: 1
    chapters:
      - file: book/00_background
  - caption: The paper
    numbered: 1
    chapters:
      - file: book/01_three_designs
      - file: book/02_local_linear
      - file: book/03_amse
      - file: book/04_efficiency
      - file: book/05_unequal_probability
      - file: book/06_bias_free_bandwidth
      - file: book/07_classroom
  - caption: Analysing a study
    numbered: 1
    chapters:
      - file: book/08_assumptions
      - file: book/09_intervals
      - file: book/10_optimal_weights
      - file: book/11_covariates_and_take_up
      - file: book/12_schools_and_cohorts
  - caption: Designing and running a study
    numbered: 1
    chapters:
      - file: book/13_planning
      - file: book/14_beyond_three_levels
      - file: book/15_holding_the_lottery
  - caption: Studies
    numbered: 1
    chapters:
      - file: book/16_real_experiment
      - file: book/17_manila
      - file: book/18_your_own_data
  - caption: Appendices
    chapters:
      - file: book/proofs_tools
      - file: book/proofs_amse
      - file: book/proofs_efficiency
      - file: book/algebra
      - file: book/paper_map
  - caption: For teachers
    chapters:
      - file: book/teaching
  - caption: Library reference
    chapters:
      - file: book/api
      - file: book/files
      - file: book/public_draw
      - file: book/benchmark
  - caption: Look it up
    chapters:
      - file: book/notation
      - file: book/glossary
      - file: book/subject_index
      - file: book/bibliography
