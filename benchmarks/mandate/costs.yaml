# @package _global_
constraints:
  costs: 0.1
  previous: {A: 0.1, AAL: 0.1, AAP: 0.1, AAPL: 0.1, ABBV: 0.1, ABC: 0.1, ABMD: 0.1, ABT: 0.1, ACN: 0.1, ADBE: 0.1}
