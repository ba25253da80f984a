# This schema describes the config after all files are merged. The manual's reference is made from
# the descriptions. A key of a case study that has no description is an option of `tailtree fit`.
# A title says what a key accepts, for error messages. tailtree replaces keys_from by the names of
# its methods.
$schema: https://json-schema.org/draft/2020-12/schema
type: object
additionalProperties: false
required: [results, run, seed, batch_size, scenario_defaults, case_defaults]
properties:
  results:
    description: The folder to which the results are written.
    type: string
    minLength: 1
  run:
    description: The parts to run. The value all runs everything. The value own runs the entries that
      your file names, or that you added to config.yaml. A list may name scenarios, case studies,
      table1, theory, coverage and selection.
    anyOf: [{enum: [all, own]}, {type: array, items: {type: string}, minItems: 1}]
    title: all, own, or a list of names
  seed:
    description: The seed of the simulations.
    $ref: "#/$defs/seed"
  batch_size:
    description: The largest number of replications of one cell that a job computes. On a cluster, small cells share a job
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
    description: The models of Table 1, by name. Each is given by a variogram or by psi, on four nodes.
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
    description: The default settings of every scenario.
    $ref: "#/$defs/scenario"
  scenarios:
    description: The simulation scenarios, by name.
    $ref: "#/$defs/scenarios"
  case_defaults:
    description: The default settings of every case study.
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
        description: The random tree models that take the place of Γ₄.
        $ref: "#/$defs/scenario"
        type: object
      others:
        description: The random models, which are not trees, that take the place of Γ₅.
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
        description: The cases to run. Give all, or names from the column case of validation/summary.csv.
        anyOf: [{const: all}, {$ref: "#/$defs/list", items: {type: string}}]
        title: all, or a list of names
  extensions:
    description: The experiments beyond the paper, which only the target `extensions` runs.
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
            description: The number k of largest values that the edges are fitted to.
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
        description: The nodes of a tree model that are hidden, and so are left out of its samples.
        type: array
        items: {$ref: "#/$defs/node"}
      nu:
        description: The degrees of freedom ν, which make the tree a Student tree. Each edge then has a
          correlation rho. The value .inf gives a Gaussian tree.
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
            description: A range from which one factor is drawn, log-uniformly. It multiplies every γ.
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
        description: A scenario whose settings this one starts from. The two share their random numbers.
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
        description: Whether to fit trees on the observed nodes, trees with hidden nodes (latent), or
          both. In the tables, a fit with hidden nodes has the estimator latent.
        $ref: "#/$defs/structure"
      dependence:
        description: The kinds of dependence to fit, from max-stable, student and auto. In the tables,
          student and auto appear as the name of the estimator.
        $ref: "#/$defs/dependence"
      how:
        description: Whether the rare event for the error AE is that any node of a set exceeds its level,
          or that all do. The event all needs samples without noise.
        $ref: "#/$defs/list"
        items: {enum: [any, all]}
      model_seeds:
        description: The number of random models to run. They have consecutive seeds, from the model's.
        type: [integer, "null"]
        minimum: 1
      scale:
        description: A factor on every γ, or a list of them.
        $ref: "#/$defs/positives"
      replications:
        description: The number of samples in each cell, which is a combination of model, n and noise.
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
        description: The numbers k of largest values that the edges are fitted to. Give whole numbers of
          at least 5, shares of n, or powers such as n^0.8, which are rounded down.
        $ref: "#/$defs/list"
        items: {$ref: "#/$defs/size"}
      k_lambda:
        description: The numbers of largest values that the empirical λ and the empirical variogram use.
          Write them as for k, or give the word k to use each fit's k.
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
          With true-tree, the true model's tree is used.
        $ref: "#/$defs/parts"
      families:
        description: The families of bivariate laws to fit to the edges. With auto, each edge chooses.
        $ref: "#/$defs/list"
        items: {type: string}
      estimators:
        description: "The estimators of the edges, from moments, m, wls and those of a plugin. An
          estimator may have arguments and a `label`, as in
          `{wls: {label: corner, points: [[1, 1]]}}`, which replace its tuning. An empty list studies
          the trees alone."
        type: array
        uniqueItems: true
        items: {$ref: "#/$defs/part"}
      measures:
        description: Measures from a plugin, to compute besides the built-in ones. They take arguments
          as estimators do.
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
        description: The sets J of nodes whose rare event gives the approximation error AE. If there is
          noise, a set has at most three nodes, and the model must be Hüsler–Reiss or given by psi.
        type: array
        uniqueItems: true
        items: {$ref: "#/$defs/nodes"}
      levels:
        description: The quantile levels that the nodes must exceed in the rare event for AE.
        $ref: "#/$defs/levels"
      ties:
        description: How tied values are ranked.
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
              description: The one value to show of some other axes. Each remaining axis gets a panel for
                each of its values.
              type: object
            log:
              description: The axes of the plot that have a log scale. By default the values decide.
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
              description: The one value to show of some axes.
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
        description: A case study whose settings this one starts from.
        type: string
      data:
        description: The data. Keys that are not listed below are the reading options of `tailtree
          fit`.
        type: object
        additionalProperties: false
        properties:
          format:
            description: table (the default) reads your own files. The other two are the paper's
              Danube data and a synthetic river.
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
        description: How the margins are fitted. With consistent, they refer to the same events or days
          as the dependence. With paper, the law of event peaks is combined with the daily rate of
          exceedances, as in the paper.
        type: string
      k: {type: [integer, "null"], minimum: 5}
      k_lambda: {type: [integer, "null"], minimum: 1}
      ties: {$ref: "#/$defs/ties"}
      weights:
        description: How the trees are learned, such as lambda, tau or a plugin's learner. fit.json
          holds the fit by the first dependence, the first tree and the first built-in estimator.
        $ref: "#/$defs/parts"
      estimators:
        description: The estimators of the edges, such as moments, m, wls or a plugin's.
        $ref: "#/$defs/parts"
      family: {type: string}
      tree:
        description: The edges of a given tree, as pairs of column names.
        $ref: "#/$defs/edges"
      dependence:
        description: The kinds of dependence to fit, from max-stable, student and auto. In the tables,
          student and auto appear as the name of both the tree and the estimator.
        $ref: "#/$defs/dependence"
      structure:
        description: Whether to fit trees on the observed nodes, trees with hidden nodes (latent), or
          both. If the list is empty, the default of `tailtree fit` holds.
        type: array
        uniqueItems: true
        items: {enum: [observed, latent]}
      how:
        description: Whether a flood means that any of the stations exceeds its level, or that all do.
        enum: [any, all]
      latent: {type: array, items: {$ref: "#/$defs/node"}}
      incomplete: {enum: [drop, pairwise]}
      lambda_tree:
        description: A separate empirical λ that is used only to learn the λ tree. It is not inherited by
          a config that changes the data, the season or the declustering.
        type: [object, "null"]
        additionalProperties: false
        properties:
          rule:
            description: The paper's formula, or the top-k rule of graphicalExtremes.
            enum: [formula, top-k]
          k:
            description: The number of largest values that this empirical λ uses.
            type: [integer, "null"]
            minimum: 1
          edges:
            description: The tree to use if several have the greatest weight. The run fails if these
              edges do not form such a tree.
            $ref: "#/$defs/edges"
          source:
            description: Where these edges come from, for the report.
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
              description: The level that each station must exceed, as a number or as a return period
                such as 100y.
              type: object
              additionalProperties:
                anyOf: [{type: number}, {type: string, pattern: "y$"}]
                title: a level, or a return period such as 100y
            below:
              description: The level that each station must not exceed.
              <<: *by_station
            given:
              description: The level that one station is known to exceed. Without above or below, the
                question asks for the means and quantiles of the other stations.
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
