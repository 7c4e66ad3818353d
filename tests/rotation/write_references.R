# Writes references.json. Run it from the root of the repository.

suppressPackageStartupMessages({
  library(lavaan)
  library(GPArotation)
})
set.seed(1)
hs <- read.csv("src/pumice/datasets/holzinger_swineford.csv")
likert <- read.csv("tests/data/likert.csv")
bfi <- na.omit(read.csv("src/pumice/datasets/bfi.csv")[paste0(rep(c("A", "C", "N"), each = 5), 1:5)])
block <- function(factors, items, name = "a") {
  paste(paste0('efa("', name, '")*', factors, collapse = " + "), "=~", paste(items, collapse = " + "))
}
three <- block(paste0("f", 1:3), paste0("x", 1:9))
two <- block(c("f1", "f2"), paste0("x", 1:6))

# GPArotation, on the standardized loadings of 15 items on 4 factors; the best of 30 starts.
unrotated <- unclass(factanal(bfi, 4, rotation = "none", control = list(opt = list(factr = 10)))$loadings)
target <- matrix(0, 15, 4)
target[cbind(1:15, rep(1:3, each = 5))] <- NA
target[11:15, 4] <- NA
target[14, 3] <- 0.3
rotated <- function(name, arguments, rotate, ...) {
  runs <- lapply(1:30, function(i) {
    suppressWarnings(rotate(unrotated, Tmat = Random.Start(4), eps = 1e-4, maxit = 500, ...))
  })
  best <- runs[[which.min(sapply(runs, function(run) tail(run$Table[, 2], 1)))]]
  best <- rotate(unrotated, Tmat = best$Th, eps = 1e-7, maxit = 5000, ...)
  list(rotation = name, arguments = arguments, loadings = unname(unclass(best$loadings)))
}
promax_of <- function(power) {
  simple <- rotated("varimax", NULL, Varimax, normalize = TRUE)$loadings
  list(
    rotation = "promax", arguments = list(promax_kappa = power),
    loadings = unname(unclass(promax(simple, power)$loadings))
  )
}
orthogonal <- list(orthogonal = TRUE)
gparotation <- list(
  rotated("geomin", list(geomin_epsilon = 0.01), geominQ, delta = 0.01),
  rotated("geomin", orthogonal, geominT, delta = 0.001),
  rotated("quartimin", NULL, quartimin),
  rotated("quartimin", list(row_weights = "kaiser"), quartimin, normalize = TRUE),
  rotated("oblimin", list(oblimin_gamma = -0.5), oblimin, gam = -0.5),
  rotated("varimax", list(row_weights = "none"), Varimax),
  rotated("quartimax", NULL, quartimax),
  rotated("orthomax", list(orthomax_gamma = 2), cfT, kappa = 2 / 15),
  rotated("cf", list(cf_gamma = 0.3), cfQ, kappa = 0.3),
  rotated("cf-quartimax", NULL, cfQ, kappa = 0),
  rotated("cf-equamax", NULL, cfQ, kappa = 4 / 30),
  rotated("cf-parsimax", orthogonal, cfT, kappa = 3 / 17),
  rotated("cf-facparsim", NULL, cfQ, kappa = 1),
  rotated("target", list(target = target), targetQ, Target = target),
  rotated("target", c(orthogonal, list(target = target)), targetT, Target = target),
  rotated("biquartimin", orthogonal, bifactorT),
  promax_of(4),
  promax_of(3)
)

# lavaan. Its delta-method errors differ by a percent or two between runs, so these are bordered.
fitted <- function(model, data, rotation = "geomin", arguments = NULL, ...) {
  dotted <- setNames(as.list(arguments), gsub("_", ".", names(arguments)))
  fit <- sem(model, get(data), rotation = rotation, rotation.args = dotted, ...)
  rows <- parameterEstimates(fit) # promax has no standard errors
  list(
    model = model, data = data,
    options = c(list(rotation = rotation, rotation_args = arguments), list(...)),
    parameters = rows[names(rows) %in% c("lhs", "op", "rhs", "est", "se")],
    chisq = fitMeasures(fit, "chisq")[[1]], df = fitMeasures(fit, "df")[[1]]
  )
}
pattern <- 1 - diag(3)[rep(1:3, each = 3), ]
ordinal <- block(c("f1", "f2"), paste0("u", 1:8))
lavaan <- list(
  oblimin = fitted(three, "hs", "oblimin"),
  bigeomin = fitted(three, "hs", "bigeomin", orthogonal),
  pst = fitted(three, "hs", "pst", list(target = 0 * pattern, target_mask = pattern)),
  cureton_mulaik = fitted(three, "hs", "quartimin", list(row_weights = "cureton-mulaik"), se = "none"),
  raw = fitted(three, "hs", "quartimin", list(std_ov = FALSE, order_lv_by = "sumofsquares")),
  promax = fitted(three, "hs", "promax"),
  shared_item = fitted(paste(two, "\n s =~ x7 + x8 + x9 + x1"), "hs", "quartimin"),
  theta = fitted(ordinal, "likert", "quartimin", ordered = TRUE, parameterization = "theta")
)

adequacy <- list(
  kmo = with(psych::KMO(bfi), unname(c(MSAi, MSA))),
  bartlett = psych::cortest.bartlett(cor(bfi), nrow(bfi))$chisq
)
versions <- sapply(c("lavaan", "GPArotation", "psych"), function(name) format(packageVersion(name)))
jsonlite::write_json(
  list(versions = as.list(versions), gparotation = gparotation, lavaan = lavaan, adequacy = adequacy),
  "tests/rotation/references.json",
  auto_unbox = TRUE, digits = 6, na = "null", null = "null"
)
