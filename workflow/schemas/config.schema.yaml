# The config after merging. The manual's reference is made from the descriptions. A case study's key
# without one is an option of `tailtree fit`. A title words what a key accepts, for error messages.
# tailtree fills in keys_from with the names of its methods.
$schema: https://json-schema.org/draft/2020-12/schema
type: object
additionalProperties: false
required: [results, run, seed, batch_size, scenario_defaults, case_defaults]
properties:
  results:
    description: The folder to write.
    type: string
    minLength: 1
  run:
    description: all; own, for the entries that your file names or that you added to config.yaml; or
      a list of scenarios, case studies, table1, theory, coverage and selection.
    anyOf: [{enum: [all, own]}, {type: array, items: {type: string}, minItems: 1}]
    title: all, own, or a list of names
  seed:
    description: The seed of the simulations.
    $ref: "#/$defs/seed"
  batch_size:
    description: The most replications of one cell in a job. On a cluster, small cells share a job
      up to about this number. It changes no result.
    $ref: "#/$defs/count"
  plugins:
    description: Python files with your own models, samplers, tree learners, estimators, measures
      and edge families.
    type: [array, "null"]
    items: {type: string}
  style:
    description: How the figures look. A change redraws them, and refits nothing.
    type: [object, "null"]
    additionalProperties: false
    properties:
      formats:
        description: The formats of the figures. PNG is always made too, for the report.
        $ref: "#/$defs/list"
        items: {enum: [pdf, png, svg, eps, tiff, jpg]}
      width:
        description: The width of every figure in inches. By default most are 7 inches wide.
        type: [number, "null"]
        minimum: 2
        maximum: 20
      rc:
        description: Matplotlib's settings, or the path of a style sheet that holds them.
        type: [object, string, "null"]
  table1:
    description: The models of Table 1 by name, each a variogram or psi on four nodes.
    type: [object, "null"]
    additionalProperties: {$ref: "#/$defs/model"}
  tuning:
    description: The tuning of the estimators, by family and then by estimator, such as `wls`.
    type: [object, "null"]
    additionalProperties:
      type: object
      additionalProperties: false
      keys_from: edge_estimators
      each:
        type: object
        additionalProperties: false
        properties:
          powers:
            description: For moments and m, the pairs (p, q) of the weight functions x^p y^q.
            $ref: "#/$defs/matrix"
          points:
            description: For wls, the points (x, y).
            $ref: "#/$defs/matrix"
          omega:
            description: For m and wls, a weight matrix.
            $ref: "#/$defs/matrix"
  scenario_defaults:
    description: What all scenarios share.
    $ref: "#/$defs/scenario"
  scenarios:
    description: The simulation scenarios, by name.
    $ref: "#/$defs/scenarios"
  case_defaults:
    description: What all case studies share.
    $ref: "#/$defs/case"
  case_studies:
    description: The case studies, by name.
    $ref: "#/$defs/cases"
  robustness:
    description: The three scenarios of the target `robustness`.
    type: [object, "null"]
    additionalProperties: false
    required: [trees, others, larger_k]
    properties:
      trees: &part
        description: The scenario that stands for Γ₄.
        $ref: "#/$defs/scenario"
        type: object
      others:
        description: The scenario that stands for Γ₅.
        <<: *part
      larger_k:
        description: The scenario on Ψ₄ that varies the noise.
        <<: *part
  validation:
    description: The settings of the target `validation`.
    type: [object, "null"]
    additionalProperties: false
    properties:
      replications:
        description: The number of records for each case.
        type: integer
        minimum: 2
      cases:
        description: all, or names from the column case of its summary.
        anyOf: [{const: all}, {$ref: "#/$defs/list", items: {type: string}}]
        title: all, or a list of names
  extensions:
    description: What only the target `extensions` runs.
    type: [object, "null"]
    additionalProperties: false
    properties:
      scenarios:
        description: More scenarios.
        $ref: "#/$defs/scenarios"
      case_studies:
        description: More case studies.
        $ref: "#/$defs/cases"
      theory:
        description: Numerical checks of the paper's propositions, theorem and corollaries.
        type: [object, "null"]
        additionalProperties: false
        required: [replications]
        properties:
          replications:
            description: The number of samples of each size, or of random models.
            type: integer
            minimum: 2
      coverage:
        description: A study of the coverage of the confidence intervals.
        type: [object, "null"]
        additionalProperties: false
        required: [model, n, k, replications, nodes, estimators]
        properties:
          model:
            description: A tree model.
            $ref: "#/$defs/model"
          n:
            description: The sample size.
            $ref: "#/$defs/count"
          k:
            description: The k of the fits.
            type: integer
            minimum: 5
          replications:
            description: The number of samples.
            $ref: "#/$defs/count"
          nodes:
            description: Two or three nodes, for the intervals on λ and on a probability.
            $ref: "#/$defs/nodes"
            maxItems: 3
          estimators:
            description: The estimators to try.
            $ref: "#/$defs/estimators"
      selection:
        description: A study of how often auto finds the true family.
        type: [object, "null"]
        additionalProperties: false
        required: [replications, k, share, laws]
        properties:
          replications:
            description: The number of samples.
            $ref: "#/$defs/count"
          k:
            description: The values of k.
            type: array
            minItems: 1
            items: {type: integer, minimum: 5}
          share:
            description: k as a share of n.
            $ref: "#/$defs/fraction"
          laws:
            description: The true laws, each a family with its parameters.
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
    anyOf: [{$ref: "#/$defs/count"}, {$ref: "#/$defs/fraction"}, {$ref: "#/$defs/power"}]
    title: a whole number, a share of n below 1, or a power such as n^0.8 or n^(2/3)
  power: {type: string, pattern: '^n\^(0?\.\d+|\(\d+/[1-9]\d*\))$'}
  list: {type: array, minItems: 1, uniqueItems: true}
  matrix: {type: array, minItems: 1, items: {type: array, items: {type: number}}}
  name:
    type: string
    pattern: "^[A-Za-z0-9][A-Za-z0-9_-]*$"
    title: a name of letters, digits, _ and -
  node: {type: [integer, string]}
  nodes: {type: array, minItems: 2, uniqueItems: true, items: {$ref: "#/$defs/node"}}
  axis: {minItems: 1, uniqueItems: true}
  positives:
    {$ref: "#/$defs/axis", type: [number, array], exclusiveMinimum: 0, items: {$ref: "#/$defs/positive"}}
  ranges:
    title: two positive numbers, or a list of such pairs
    type: array
    items: {type: [number, array], items: {type: number}}
    anyOf:
      - &range {minItems: 2, maxItems: 2, type: array, items: {$ref: "#/$defs/positive"}}
      - {minItems: 1, items: *range}
  part:
    title: a name, or one name with its arguments
    type: [string, object]
    minProperties: 1
    maxProperties: 1
    additionalProperties: {type: [object, "null"], properties: {label: {$ref: "#/$defs/name"}}}
  edges:
    type: [array, "null"]
    items: {type: array, minItems: 2, maxItems: 2, items: {$ref: "#/$defs/node"}}
  parts: {$ref: "#/$defs/list", items: {$ref: "#/$defs/part"}}
  estimators: {$ref: "#/$defs/list", items: {type: string}}
  levels: {$ref: "#/$defs/list", items: {$ref: "#/$defs/fraction"}}
  structure: {$ref: "#/$defs/list", items: {enum: [observed, latent]}}
  dependence: {$ref: "#/$defs/list", items: {type: string}}
  ties: {enum: [auto, average, floor, spread]}

  model:
    type: [object, string]
    properties:
      stand_in:
        description: Whether to label the results as those of a stand-in.
        type: boolean
      latent:
        description: The hidden nodes of a tree.
        type: array
        items: {$ref: "#/$defs/node"}
      nu:
        description: Makes the tree a Student tree, with a rho on each edge. The value .inf is
          Gaussian.
        $ref: "#/$defs/axis"
        type: [number, array]
        minimum: 0.5
        items: {type: number, minimum: 0.5}
      variogram:
        description: A Hüsler–Reiss variogram, as rows or as the path of a CSV file.
        type: [array, string]
        items: {type: [array, string], items: {type: number}}
        anyOf: [{$ref: "#/$defs/matrix"}, {minItems: 1, items: {type: string}}]
        title: a matrix of numbers, or the path of a CSV file
      psi:
        description: The ψ of the paper's asymmetric logistic model.
        type: array
        minItems: 2
        items: {type: [number, array], minimum: 0, maximum: 1, items: {type: number}}
      tree:
        description: A list of edges, each with a, b, a family (Hüsler–Reiss by default) and its
          parameters.
        type: array
        minItems: 1
        items:
          type: object
          required: [a, b]
          properties: {a: {$ref: "#/$defs/node"}, b: {$ref: "#/$defs/node"}, family: {type: string}}
          additionalProperties: {type: [number, array], items: {type: number}}
      random:
        description: A recipe for a random Hüsler–Reiss model.
        type: object
        additionalProperties: false
        required: [kind, d]
        properties:
          kind:
            description: tree draws any tree; paper-tree draws one like the paper's Γ₄; points uses
              the distances between random points.
            anyOf: [&kind {enum: [tree, paper-tree, points]}, {$ref: "#/$defs/list", items: *kind}]
            type: [string, array]
            title: tree, paper-tree or points
          d:
            description: The number of nodes.
            $ref: "#/$defs/axis"
            type: [integer, array]
            minimum: 2
            items: {type: integer, minimum: 2}
          seed:
            description: The seed of the model. Without one, each replication draws a new model.
            $ref: "#/$defs/axis"
            type: [integer, array]
            minimum: 0
            items: {$ref: "#/$defs/seed"}
          gamma:
            description: For a tree, the range on which each γ is uniform. The default is [1, 4].
            $ref: "#/$defs/ranges"
          scales:
            description: A range from which one log-uniform factor multiplies every γ.
            $ref: "#/$defs/ranges"
          exponent:
            description: For points, the power of the distances. The default is 1.5.
            $ref: "#/$defs/positives"
            maximum: 2
            items: {type: number, exclusiveMinimum: 0, maximum: 2}
          mean:
            description: For points, the mean of the variogram. The default is 8.
            $ref: "#/$defs/positives"

  scenarios:
    type: [object, "null"]
    propertyNames: {$ref: "#/$defs/name"}
    additionalProperties: {$ref: "#/$defs/scenario"}
  scenario:
    type: [object, "null"]
    additionalProperties: false
    properties:
      title:
        description: The title in figures and the report. The default is the name.
        type: string
      extends:
        description: A scenario to copy. The two share their random numbers.
        type: string
      model:
        description: The true model, which may be a plugin's, with its arguments. A list in place of a
          value is an axis of the grid.
        $ref: "#/$defs/model"
      sampler:
        description: A plugin's way to draw from the true model. It takes arguments and axes as a
          model does.
        $ref: "#/$defs/part"
        type: [string, object, "null"]
      structure:
        description: observed, latent or both. Fits with hidden nodes get the estimator name latent.
        $ref: "#/$defs/structure"
      dependence:
        description: Any of max-stable, student and auto. The last two are then the estimator's
          name.
        $ref: "#/$defs/dependence"
      how:
        description: The events for AE. The event all needs samples without noise.
        $ref: "#/$defs/list"
        items: {enum: [any, all]}
      model_seeds:
        description: How many draws of a random model to run, from its seed on.
        type: [integer, "null"]
        minimum: 1
      scale:
        description: A factor on every γ, or a list of them.
        $ref: "#/$defs/positives"
      replications:
        description: The number of samples in each cell.
        $ref: "#/$defs/count"
      n:
        description: The sample sizes.
        $ref: "#/$defs/list"
        items: {type: integer, minimum: 10}
      noise:
        description: The Fréchet shapes of the noise, or none.
        $ref: "#/$defs/list"
        items:
          anyOf: [{const: none}, {$ref: "#/$defs/positive"}]
          title: none, or a positive Fréchet shape
      noise_scale:
        description: A factor on the noise, or a list of them. The default is 1.
        $ref: "#/$defs/positives"
      k:
        description: The values of k, as whole numbers from 5, as shares of n, or as powers such as
          n^0.8, which are rounded down.
        $ref: "#/$defs/list"
        items: {$ref: "#/$defs/size"}
      k_lambda:
        description: The k of λ̂ and of the variogram, written like k or as the word k.
        $ref: "#/$defs/list"
        items:
          anyOf: [{const: k}, {$ref: "#/$defs/size"}]
          title: a whole number, a share of n below 1, a power such as n^0.8, or k
      tree_k_lambda:
        description: More values of k_lambda, at which only the λ tree is learned.
        type: array
        uniqueItems: true
        items: {$ref: "#/$defs/size"}
      weights:
        description: How the trees are learned, such as lambda, tau, variogram or a plugin's learner.
          With true-tree the model's own is used.
        $ref: "#/$defs/parts"
      families:
        description: Names of families, or auto.
        $ref: "#/$defs/list"
        items: {type: string}
      estimators:
        description: "moments, m, wls or a plugin's. One may have arguments and a `label`, as in
          `{wls: {label: corner, points: [[1, 1]]}}`, which replace its tuning. An empty list studies
          the trees alone."
        type: array
        uniqueItems: true
        items: {$ref: "#/$defs/part"}
      measures:
        description: A plugin's measures, besides ours. They take arguments as estimators do.
        type: [array, "null"]
        items: {$ref: "#/$defs/part"}
      failures:
        description: What happens when a plugin's estimator or tree learner fails on a sample. The
          default is stop.
        enum: [stop, count]
      baseline:
        description: "What paired.csv compares with: an estimator, a tree, a family, or values by
          column, as in `{estimator: m, weights: true-tree}`."
        type: [string, object, "null"]
      sets:
        description: Sets J of nodes, for AE. Under noise they have three at most, and the model
          must be Hüsler–Reiss or psi.
        type: array
        uniqueItems: true
        items: {$ref: "#/$defs/nodes"}
      levels:
        description: The quantile levels, for AE.
        $ref: "#/$defs/levels"
      ties:
        description: The ranks of tied values.
        $ref: "#/$defs/ties"
      figures:
        description: File names, each with a list of the measures to show as box plots against k,
          or with the keys below. The default is one figure for the fit and one for AE.
        type: object
        propertyNames: {$ref: "#/$defs/name"}
        additionalProperties:
          type: [array, object]
          minItems: 1
          items: {type: string}
          additionalProperties: false
          required: [measures, x]
          properties:
            measures: &measures
              description: Any of variogram_distance, variogram_bias, d_hat, ae, wrong_edge_rate,
                wrong_tree, seconds and a plugin's.
              $ref: "#/$defs/list"
              items: {type: string}
            x:
              description: The axis to draw them against, such as n, k or d.
              type: string
            kind:
              description: line, the default, draws means with their bands; box draws box plots.
              enum: [line, box]
            where:
              description: One value for some other axes. The rest get a panel for each value.
              type: object
            log:
              description: The directions with a log scale. By default the values decide.
              type: array
              items: {enum: [x, y]}
      paper_figures:
        description: Box plots as in the paper, without moments and with AE on the λ tree alone.
          Overriding figures removes them.
        type: object
        propertyNames: {$ref: "#/$defs/name"}
        additionalProperties: *measures
      tables:
        description: File names in results/tables, each for a CSV file and a LaTeX table.
        type: [object, "null"]
        propertyNames: {$ref: "#/$defs/name"}
        additionalProperties:
          type: object
          additionalProperties: false
          required: [measures]
          properties:
            measures: *measures
            statistic:
              description: What to show of each measure. By default that is the mean of a rate, and
                the median of any other measure.
              enum: [mean, median, sd, rmse]
            where:
              description: One value for some axes.
              type: object
      labels:
        description: Any text to show in figures and LaTeX tables in place of the name of a tree
          learner, an estimator, a measure or an axis.
        type: [object, "null"]
        additionalProperties: {type: string, minLength: 1}

  cases:
    type: [object, "null"]
    propertyNames: {$ref: "#/$defs/name"}
    additionalProperties: {$ref: "#/$defs/case"}
  case:
    type: [object, "null"]
    additionalProperties: false
    properties:
      title:
        description: The title in figures and the report. The default is the name.
        type: string
      extends:
        description: A case study to copy.
        type: string
      data:
        description: The data. Keys that are not listed below are the reading options of `tailtree
          fit`.
        type: object
        additionalProperties: false
        properties:
          format:
            description: table (the default) reads your own files. The other two come with tailtree.
            enum: [table, danube, synthetic]
          seed:
            description: For synthetic, its seed.
            $ref: "#/$defs/seed"
          env:
            description: For danube, the environment variable that names a local copy.
            type: string
          sha256:
            description: For danube, the checksum of the file.
            type: string
            pattern: "^[0-9a-f]{64}$"
          urls:
            description: For danube, the addresses to try.
            type: array
            items: {type: string}
          file:
            description: A file, a folder, a pattern, or a list of those.
            type: [string, array]
            minItems: 1
            items: {type: string}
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
      years:
        description: The first and last year for the dependence. The margins use every year.
        type: [array, "null"]
        minItems: 2
        maxItems: 2
        items: {type: integer}
      decluster: {type: [integer, "null"], minimum: 1}
      decluster_ties: {enum: [rank-sum, first-station]}
      event_order: {enum: [date, picked]}
      threshold: {type: [number, "null"], exclusiveMinimum: 0, exclusiveMaximum: 1}
      tail:
        anyOf:
          - {enum: [upper, lower]}
          - {type: object, additionalProperties: {enum: [upper, lower]}}
        title: "upper, lower, or those by variable, such as {Rain: lower}"
      absent: {enum: [auto, unmeasured, quiet]}
      step: {type: [string, "null"]}
      censored:
        type: [object, "null"]
        additionalProperties: {type: [number, string, array], items: {type: [number, string]}}
      record_years:
        description: The first and last year to use at all, like the option --years.
        type: [array, "null"]
        minItems: 2
        maxItems: 2
        items: {type: integer}
      year_start: {type: [integer, "null"], minimum: 1, maximum: 12}
      per_year: {type: [number, "null"], exclusiveMinimum: 0}
      trend:
        description: time, or the column of a covariate. List the covariate's file under data.
        type: [string, "null"]
      at: {type: [number, "null"]}
      shape: {enum: [own, pooled]}
      lags:
        anyOf: [{enum: [auto, null]}, {type: object, additionalProperties: {type: number}}]
        title: "auto, or days by variable (years, for annual maxima), such as {Mouth: 5}"
      margins:
        description: consistent, or paper for the law of event peaks with the rate of high days.
        type: string
      k: {type: [integer, "null"], minimum: 5}
      k_lambda: {type: [integer, "null"], minimum: 1}
      ties: {$ref: "#/$defs/ties"}
      weights:
        description: How the trees are learned, such as lambda, tau or a plugin's learner. The first
          dependence, tree and built-in estimator give fit.json.
        $ref: "#/$defs/parts"
      estimators:
        description: The estimators of the edges, such as moments, m, wls or a plugin's.
        $ref: "#/$defs/parts"
      family: {type: string}
      tree:
        description: The edges of a given tree, as pairs of column names.
        $ref: "#/$defs/edges"
      dependence:
        description: Any of max-stable, student and auto. The last two then name the tree and the
          estimator.
        $ref: "#/$defs/dependence"
      structure:
        description: observed, latent or both. If it is empty, the default of `tailtree fit` holds.
        type: array
        uniqueItems: true
        items: {enum: [observed, latent]}
      how:
        description: Whether any or all of the stations make a flood.
        enum: [any, all]
      latent: {type: array, items: {$ref: "#/$defs/node"}}
      incomplete: {enum: [drop, pairwise]}
      lambda_tree:
        description: A λ̂ for the tree alone. An override of the data, season or declustering does
          not inherit it.
        type: [object, "null"]
        additionalProperties: false
        properties:
          rule:
            description: The paper's formula, or the top-k rule of graphicalExtremes.
            enum: [formula, top-k]
          k:
            description: Its k.
            type: [integer, "null"]
            minimum: 1
          edges:
            description: One of the tied maximum trees. The run fails if these edges are none.
            $ref: "#/$defs/edges"
          source:
            description: Whose edges they are.
            type: string
      stations:
        description: The columns whose flood probabilities are tabulated, or all.
        anyOf: [{const: all}, {$ref: "#/$defs/list", items: {$ref: "#/$defs/node"}}]
        title: all, or a list of different column names
      levels:
        description: The quantile levels of those floods.
        $ref: "#/$defs/levels"
      questions:
        description: A list of questions, answered in answers.csv and on the page.
        type: array
        items:
          type: object
          additionalProperties: false
          properties:
            above: &by_station
              description: Levels by station to lie above, as numbers or as periods such as 100y.
              type: object
              additionalProperties:
                anyOf: [{type: number}, {type: string, pattern: "y$"}]
                title: a level, or a return period such as 100y
            below:
              description: Levels by station to lie below.
              <<: *by_station
            given:
              description: One station's level to condition on. Alone, it asks for the others' means
                and quantiles.
              <<: *by_station
            how:
              description: any, all, or how many of the conditions must hold at least.
              anyOf: [{enum: [any, all]}, {$ref: "#/$defs/count"}]
              title: any, all, or how many at least
            total:
              description: Weights by station, to ask about their sum.
              type: object
              additionalProperties: {type: number}
            level:
              description: A level of that sum, to ask for its probability.
              type: number
            years:
              description: Return periods of that sum, to ask for its levels.
              type: array
              items: {$ref: "#/$defs/positive"}
            at:
              description: The year, or the value of the covariate, that this question refers to.
              type: number
            predictive:
              description: Whether to answer with the predictive margins.
              type: boolean
            during:
              description: The first and last year of a design life.
              type: array
              minItems: 2
              maxItems: 2
              items: {type: integer}
      bootstrap: {type: integer, minimum: 0}
      seed: {$ref: "#/$defs/seed"}
      figures:
        description: A file name for each tree's scatter plot.
        type: object
        additionalProperties: {$ref: "#/$defs/name"}
