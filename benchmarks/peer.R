# The benchmark's work in base R, mvtnorm, cubature and pcaPP. Usage: Rscript peer.R TASK INPUT.csv
# Prints [median seconds, peak megabytes, result ...].
library(mvtnorm)
library(cubature)
args <- commandArgs(TRUE)
given <- unname(as.matrix(read.csv(args[2], header = FALSE)))

covariance <- function(G, u) (outer(G[u, -u], G[u, -u], "+") - G[-u, -u]) / 2
stdf <- function(y, G, ...) {
  sum(sapply(seq_along(y), function(u)
    y[u] * pmvnorm(upper = log(y[u] / y[-u]) + G[u, -u] / 2, sigma = covariance(G, u), ...)))
}
pair <- function(x, y, g) {
  x * pnorm(sqrt(g) / 2 + log(x / y) / sqrt(g)) + y * pnorm(sqrt(g) / 2 + log(y / x) / sqrt(g))
}

# Rows (old node, new node) in the order of growth.
prim <- function(W) {
  inside <- 1
  edges <- NULL
  while (length(inside) < nrow(W)) {
    outside <- seq_len(nrow(W))[-inside]
    at <- arrayInd(which.max(W[inside, outside]), c(length(inside), length(outside)))
    edges <- rbind(edges, c(inside[at[1]], outside[at[2]]))
    inside <- c(inside, outside[at[2]])
  }
  edges
}

fit_edge <- function(u, v, k, method) {
  keep <- pmin(u, v) < k
  u <- pmin(u[keep] / k, 1)
  v <- pmin(v[keep] / k, 1)
  if (method == "wls") {
    x <- c(.5, .5, 1, 1)
    y <- c(.5, 1, .5, 1)
    seen <- colSums(outer(u, x, "<") | outer(v, y, "<")) / k
    model <- function(g) pair(x, y, g)
  } else {
    seen <- c(sum(1 - u * v), sum(1 - u^2 * v) / 2, sum(1 - u * v^2) / 2) / k
    w <- (1:100 - .5) / 100
    model <- function(g) {
      side <- pair(1, w, g)
      c(2 * mean(side) / 3, rep(mean(side * (1 + w)) / 4, 2))
    }
  }
  optimize(function(g) sum((model(g) - seen)^2), c(1e-4, 50))$minimum
}

tasks <- list(
  replication = function() {
    n <- nrow(given)
    ranks <- apply(given, 2, rank)
    depth <- n + .5 - ranks
    sums <- NULL
    for (W in list(crossprod(ranks >= .9 * n), cor(given, method = "kendall"))) {
      tree <- prim(W)
      for (method in c("m", "wls")) for (k in seq(50, 200, 25)) {
        G <- 0 * W
        for (e in seq_len(nrow(tree))) {
          old <- c(1, tree[seq_len(e - 1), 2])
          g <- fit_edge(depth[, tree[e, 1]], depth[, tree[e, 2]], k, method)
          G[tree[e, 2], old] <- G[old, tree[e, 2]] <- G[tree[e, 1], old] + g
        }
        sums <- c(sums, sum(G))
      }
    }
    sums
  },
  printed = function() {
    u <- given[4, ]
    f <- function(x) {
      exp(-stdf(1 / (u - x), given[1:3, ], algorithm = TVPACK())) * prod(2 / x^3 * exp(-1 / x^2))
    }
    1 - hcubature(f, rep(0, 3), u, maxEval = 60000, tol = 1e-9)$integral
  },
  complement = function() {
    u <- given[4, ]
    f <- function(s) {
      -expm1(-stdf(1 / (u - 1 / s), given[1:3, ], algorithm = TVPACK())) * prod(2 * s * exp(-s^2))
    }
    hcubature(f, 1 / u, rep(4.5, 3), tol = 1e-4)$integral - expm1(-sum(u^-2))
  },
  # Extremal functions, vectorised over rows.
  sample = function(n = 1000, d = nrow(given)) {
    root <- cbind(0, chol(covariance(given, 1)))
    Z <- matrix(-Inf, n, d)
    for (j in 1:d) {
      rows <- 1:n
      arrival <- rexp(n)
      while (length(rows <- rows[-log(arrival[rows]) > Z[rows, j]])) {
        W <- matrix(rnorm(length(rows) * (d - 1)), length(rows)) %*% root
        Y <- W - W[, j] - log(arrival[rows]) - rep(given[j, ] / 2, each = length(rows))
        new <- rowSums((Y > Z[rows, , drop = FALSE])[, seq_len(j - 1), drop = FALSE]) == 0
        Z[rows[new], ] <- pmax(Z[rows[new], ], Y[new, ])
        arrival[rows] <- arrival[rows] + rexp(length(rows))
      }
    }
    1 / mean(exp(-pmax(Z[, -1], Z[, -d])))
  },
  tau = function() pcaPP::cor.fk(given)[1, -1],
  stdf = function() stdf(rep(1, nrow(given)), given),
  # The d terms err independently, so each may have √d times the relative error of their sum.
  full_stdf = function(d = nrow(given)) {
    stdf(rep(1, d), given, algorithm = GenzBretz(maxpts = 1e8, abseps = 0, releps = 1e-4 * sqrt(d)))
  }
)

set.seed(1)
times <- NULL
while (sum(times) < (if (length(times) < 3) 30 else 3)) {
  start <- Sys.time()
  result <- tasks[[args[1]]]()
  times <- c(times, as.numeric(Sys.time() - start, units = "secs"))
}
status <- if (file.exists("/proc/self/status")) readLines("/proc/self/status") else "VmHWM 0"
peak <- as.numeric(gsub("\\D", "", grep("VmHWM", status, value = TRUE))) / 1024
cat("[", paste(sprintf("%.12g", c(median(times), peak, result)), collapse = ","), "]")
