# The config after merging; config/README.md explains the keys.
$schema: https://json-schema.org/draft/2020-12/schema
type: object
additionalProperties: false
required: [results, run, seed, batch_size, scenario_defaults, case_defaults]
properties:
  results: {type: string, minLength: 1}
  run:
    anyOf: [{enum: [all, own]}, {type: array, items: {type: string}, minItems: 1}]
    description: all, own, or a list of names
  seed: {$ref: "#/$defs/seed"}
  batch_size: {$ref: "#/$defs/count"}
  table1: {type: [object, "null"], additionalProperties: {$ref: "#/$defs/model"}}
  tuning:
    type: [object, "null"]
    additionalProperties:
      type: object
      additionalProperties: false
      properties:
        moments: &tuning
          type: object
          additionalProperties: false
          properties:
            powers: {$ref: "#/$defs/matrix"}
            points: {$ref: "#/$defs/matrix"}
            omega: {$ref: "#/$defs/matrix"}
        m: *tuning
        wls: *tuning
  scenario_defaults: {$ref: "#/$defs/scenario"}
  scenarios: {$ref: "#/$defs/scenarios"}
  case_defaults: {$ref: "#/$defs/case"}
  case_studies: {$ref: "#/$defs/cases"}
  robustness:
    type: [object, "null"]
    additionalProperties: false
    required: [trees, others, larger_k]
    properties:
      trees: &part {$ref: "#/$defs/scenario", type: object}
      others: *part
      larger_k: *part
  validation:
    type: [object, "null"]
    additionalProperties: false
    properties:
      replications: {type: integer, minimum: 2}
      cases:
        anyOf: [{const: all}, {$ref: "#/$defs/list", items: {type: string}}]
        description: all, or a list of names
  extensions:
    type: [object, "null"]
    additionalProperties: false
    properties:
      scenarios: {$ref: "#/$defs/scenarios"}
      case_studies: {$ref: "#/$defs/cases"}
      coverage:
        type: [object, "null"]
        additionalProperties: false
        required: [model, n, k, replications, nodes, estimators]
        properties:
          model: {$ref: "#/$defs/model"}
          n: {$ref: "#/$defs/count"}
          k: {type: integer, minimum: 5}
          replications: {$ref: "#/$defs/count"}
          nodes: {$ref: "#/$defs/nodes"}
          estimators: {$ref: "#/$defs/estimators"}
      selection:
        type: [object, "null"]
        additionalProperties: false
        required: [replications, k, share, laws]
        properties:
          replications: {$ref: "#/$defs/count"}
          k: {type: array, minItems: 1, items: {type: integer, minimum: 5}}
          share: {$ref: "#/$defs/fraction"}
          laws:
            type: array
            minItems: 1
            items:
              {type: object, properties: {family: {type: string}}, additionalProperties: {type: number}}

$defs:
  count: {type: integer, minimum: 1}
  seed: {type: integer, minimum: 0}
  positive: {type: number, exclusiveMinimum: 0}
  fraction: {type: number, exclusiveMinimum: 0, exclusiveMaximum: 1}
  size:
    anyOf: [{$ref: "#/$defs/count"}, {$ref: "#/$defs/fraction"}]
    description: a whole number, or a share of n below 1
  list: {type: array, minItems: 1, uniqueItems: true}
  matrix: {type: array, minItems: 1, items: {type: array, items: {type: number}}}
  name:
    type: string
    pattern: "^[A-Za-z0-9][A-Za-z0-9_-]*$"
    description: a name of letters, digits, _ and -
  node: {type: [integer, string]}
  nodes: {type: array, minItems: 2, maxItems: 3, uniqueItems: true, items: {$ref: "#/$defs/node"}}
  edges:
    type: [array, "null"]
    items: {type: array, minItems: 2, maxItems: 2, items: {$ref: "#/$defs/node"}}
  weights: {$ref: "#/$defs/list", items: {enum: [lambda, tau, variogram]}}
  estimators: {$ref: "#/$defs/list", items: {enum: [moments, m, wls]}}
  levels: {$ref: "#/$defs/list", items: {$ref: "#/$defs/fraction"}}
  structure: {$ref: "#/$defs/list", items: {enum: [observed, latent]}}
  dependence: {$ref: "#/$defs/list", items: {type: string}}
  ties: {enum: [auto, average, floor, spread]}

  model:
    type: object
    additionalProperties: false
    properties:
      stand_in: {type: boolean}
      latent: {type: array, items: {$ref: "#/$defs/node"}}
      nu: {type: number, minimum: 0.5}
      variogram:
        anyOf: [{$ref: "#/$defs/matrix"}, {type: string}]
        description: a matrix of numbers, or the path of a CSV file
      psi: {type: array, minItems: 2, items: {type: number, minimum: 0, maximum: 1}}
      tree:
        type: array
        minItems: 1
        items:
          type: object
          required: [a, b]
          properties: {a: {$ref: "#/$defs/node"}, b: {$ref: "#/$defs/node"}, family: {type: string}}
          additionalProperties: {type: number}
      random:
        type: object
        additionalProperties: false
        required: [kind, d, seed]
        properties:
          kind: {enum: [tree, paper-tree, points]}
          d: {type: integer, minimum: 2}
          seed: {$ref: "#/$defs/seed"}
          gamma: {type: array, minItems: 2, maxItems: 2, items: {$ref: "#/$defs/positive"}}
          scales: {type: array, minItems: 2, maxItems: 2, items: {$ref: "#/$defs/positive"}}
          exponent: {type: number, exclusiveMinimum: 0, maximum: 2}
          mean: {$ref: "#/$defs/positive"}

  scenarios:
    type: [object, "null"]
    propertyNames: {$ref: "#/$defs/name"}
    additionalProperties: {$ref: "#/$defs/scenario"}
  scenario:
    type: [object, "null"]
    additionalProperties: false
    properties:
      title: {type: string}
      extends: {type: string}
      model: {$ref: "#/$defs/model"}
      structure: {$ref: "#/$defs/structure"}
      dependence: {$ref: "#/$defs/dependence"}
      how: {$ref: "#/$defs/list", items: {enum: [any, all]}}
      model_seeds: {type: [integer, "null"], minimum: 1}
      scale: {$ref: "#/$defs/positive"}
      replications: {$ref: "#/$defs/count"}
      n: {$ref: "#/$defs/list", items: {type: integer, minimum: 10}}
      noise:
        $ref: "#/$defs/list"
        items:
          anyOf: [{const: none}, {$ref: "#/$defs/positive"}]
          description: none, or a positive Fréchet shape
      k: {$ref: "#/$defs/list", items: {$ref: "#/$defs/size"}}
      k_lambda:
        $ref: "#/$defs/list"
        items:
          anyOf: [{const: k}, {$ref: "#/$defs/size"}]
          description: a whole number, a share of n below 1, or k
      tree_k_lambda: {type: array, uniqueItems: true, items: {$ref: "#/$defs/size"}}
      weights: {$ref: "#/$defs/weights"}
      families: {$ref: "#/$defs/list", items: {type: string}}
      estimators: {$ref: "#/$defs/estimators"}
      sets: {type: array, uniqueItems: true, items: {$ref: "#/$defs/nodes"}}
      levels: {$ref: "#/$defs/levels"}
      ties: {$ref: "#/$defs/ties"}
      figures: &figures
        type: object
        propertyNames: {$ref: "#/$defs/name"}
        additionalProperties:
          {$ref: "#/$defs/list", items: {enum: [variogram_distance, variogram_bias, d_hat, ae]}}
      paper_figures: *figures

  cases:
    type: [object, "null"]
    propertyNames: {$ref: "#/$defs/name"}
    additionalProperties: {$ref: "#/$defs/case"}
  case:
    type: [object, "null"]
    additionalProperties: false
    properties:
      title: {type: string}
      extends: {type: string}
      data:
        type: object
        additionalProperties: false
        properties:
          format: {enum: [table, danube, synthetic]}
          seed: {$ref: "#/$defs/seed"}
          env: {type: string}
          sha256: {type: string, pattern: "^[0-9a-f]{64}$"}
          urls: {type: array, items: {type: string}}
          file: {type: [string, array], minItems: 1, items: {type: string}}
          value: {type: string}
          columns: {type: array, items: {$ref: "#/$defs/node"}}
          missing: {type: array, items: {type: [number, string]}}
          encoding: {type: string}
          delimiter: {type: string}
          decimal: {enum: [".", ","]}
          header: {type: integer, minimum: 0}
          lines: {type: array, minItems: 2, maxItems: 2, items: {type: integer, minimum: 1}}
          ignore: {type: array, items: {type: string}}
          pool: {type: string}
          sheet: {type: string}
          date_column: {type: string}
          date_format: {type: string}
          long: {type: array, minItems: 2, maxItems: 2, items: {type: string}}
      months: {type: [array, "null"], minItems: 1, items: {type: integer, minimum: 1, maximum: 12}}
      years: {type: [array, "null"], minItems: 2, maxItems: 2, items: {type: integer}}
      decluster: {type: [integer, "null"], minimum: 1}
      decluster_ties: {enum: [rank-sum, first-station]}
      event_order: {enum: [date, picked]}
      threshold: {type: [number, "null"], exclusiveMinimum: 0, exclusiveMaximum: 1}
      tail:
        anyOf:
          - {enum: [upper, lower]}
          - {type: object, additionalProperties: {enum: [upper, lower]}}
        description: "upper, lower, or those by variable, such as {Rain: lower}"
      absent: {enum: [auto, unmeasured, quiet]}
      step: {type: [string, "null"]}
      censored:
        type: [object, "null"]
        additionalProperties: {type: [number, string, array], items: {type: [number, string]}}
      record_years: {type: [array, "null"], minItems: 2, maxItems: 2, items: {type: integer}}
      year_start: {type: [integer, "null"], minimum: 1, maximum: 12}
      per_year: {type: [number, "null"], exclusiveMinimum: 0}
      trend: {type: [string, "null"]}
      at: {type: [number, "null"]}
      shape: {enum: [own, pooled]}
      lags:
        anyOf: [{enum: [auto, null]}, {type: object, additionalProperties: {type: number}}]
      margins: {type: string}
      k: {type: [integer, "null"], minimum: 5}
      k_lambda: {type: [integer, "null"], minimum: 1}
      ties: {$ref: "#/$defs/ties"}
      weights: {$ref: "#/$defs/weights"}
      estimators: {$ref: "#/$defs/estimators"}
      family: {type: string}
      tree: {$ref: "#/$defs/edges"}
      dependence: {$ref: "#/$defs/dependence"}
      structure: {type: array, uniqueItems: true, items: {enum: [observed, latent]}}
      how: {enum: [any, all]}
      latent: {type: array, items: {$ref: "#/$defs/node"}}
      incomplete: {enum: [drop, pairwise]}
      lambda_tree:
        type: [object, "null"]
        additionalProperties: false
        properties:
          rule: {enum: [formula, top-k]}
          k: {type: [integer, "null"], minimum: 1}
          edges: {$ref: "#/$defs/edges"}
          source: {type: string}
      stations:
        anyOf: [{const: all}, {$ref: "#/$defs/list", items: {$ref: "#/$defs/node"}}]
        description: all, or a list of different column names
      levels: {$ref: "#/$defs/levels"}
      questions:
        type: array
        items:
          type: object
          additionalProperties: false
          properties:
            above: &by_station
              type: object
              additionalProperties:
                anyOf: [{type: number}, {type: string, pattern: "y$"}]
                description: a level, or a return period such as 100y
            below: *by_station
            given: *by_station
            how:
              anyOf: [{enum: [any, all]}, {$ref: "#/$defs/count"}]
              description: any, all, or how many at least
            total: {type: object, additionalProperties: {type: number}}
            level: {type: number}
            years: {type: array, items: {$ref: "#/$defs/positive"}}
            at: {type: number}
            during: {type: array, minItems: 2, maxItems: 2, items: {type: integer}}
      bootstrap: {type: integer, minimum: 0}
      seed: {$ref: "#/$defs/seed"}
      figures:
        type: object
        propertyNames: {enum: [lambda, tau, variogram, fixed, student, auto]}
        additionalProperties: {$ref: "#/$defs/name"}
