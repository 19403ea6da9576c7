# Writes model_matrices.json: Rscript model_matrices.R > model_matrices.json
# Each case has R's columns, without those that lm() finds aliased, and their values on every 19th setting.
settings <- expand.grid(
  x = c(1, 2, 4, 7), z = c(-1, 0, 3),
  a = factor(c("Pd", "Pt", "Ni"), c("Pd", "Pt", "Ni")), b = factor(c("u", "v")), g = factor(c(30, 10, 20), c(30, 10, 20))
)
rows <- seq(1, nrow(settings), by = 19)
formulas <- c(
  "~ 1", "~ x", "y ~ x + z", "~ 0 + x", "~ x - 1", "~ -1 + x + 1", "~ x - 0", "~ x - (z - 1)", "~ z:x + x", "~ x * z * b",
  "~ a", "~ 0 + a", "~ 0 + a + b", "~ 0 + x + b + a", "~ a * b", "~ a * g", "~ a:b", "~ 0 + a:b", "~ a + a:b", "~ b + a:b",
  "~ a:b + a:g", "~ a:x", "~ 0 + a:x", "~ x + a:x", "~ 0 + x + a:x", "~ a / x", "~ a / x - 1", "~ a / b", "~ (a + b) / x",
  "~ a / (x + z)", "~ a / b / x", "~ a + b %in% a", "~ a + x * z %in% a", "~ (x + z) %in% (a + b)", "~ x:a + a:b",
  "~ (x + z + a)^2 + I(x^2)", "~ (x + z + b)^3", "~ (x + z + b)^2 - x:b", "~ (x + z:b + a)^2", "~ (x + z)^2:b",
  "~ (x + z - 1)^2", "~ (x + z) * (a + b)", "~ a * b * x - a:b:x", "~ a * b - a", "~ a*b-b:a", "~ - z + x + z",
  "~ .", "~ . - a - g", "z ~ .", "log(x) ~ . - g", "~ b + .", "~ (. - g - a)^2", "~ I(x^2) + .:b - a:b - g:b", "~ 0 + .",
  "~ log(x) + sqrt(x):z", "~ exp(-z/2) * b", "~ I(x*z) + I(1/x) + I((x-2)^3) + I(-z+1)", "~ I(x**2) + x", "~ log(I(x+1))",
  "~ factor(x)", "~ factor(z) * b", "~ 0 + as.factor(z):x", "~ poly(x,3,raw=TRUE)", "~ poly(x, degree = 2, raw = T) * b",
  "~ poly(x, 1, raw = TRUE)", "~ poly(x, 2, raw = TRUE):poly(z, 2, raw = TRUE)", '~ I(a == "Pt") * x', "~ 0 + I(x != 2)",
  "~ z + (x == 2)", '~ 0 + as.numeric(a == "Ni")', '~ I(x * (a != "Pd"))', "~ `x` + `a`",
  "~ poly(x, z, degree = 2, raw = TRUE)", "~ polym(x,z,degree=2,raw=T):b", "~ polym(x, z, raw = TRUE)", "~ polym(x, raw = TRUE)",
  "~ polym(x, degree = 3, raw = TRUE)", "~ poly(x, z, log(x + 1), raw = TRUE)", "~ poly(cbind(x, z), 2, raw = TRUE)",
  "~ poly(-x, 2L, raw = TRUE)", "~ poly(x - 2, raw = TRUE, 2)",
  '~ relevel(a, ref = "Pt")', '~ relevel(a, "Ni") * x', '~ 0 + relevel(ref = "Ni", a)', '~ relevel(g, ref = "10")',
  '~ relevel(factor(x), ref = "4")', '~ relevel(relevel(a, "Pt"), "Ni")', '~ factor(relevel(a, "Ni"))', "~ factor(x == 2)",
  "~ C(g) * b", "~ C(factor(x))", "~ C(a, sum) * b", '~ C(a, "contr.treatment")', "~ 0 + C(a, sum) + C(g, helmert)",
  '~ x + C(relevel(a, "Ni"), contr = contr.helmert):x', '~ relevel(C(a, sum), "Ni")', "~ factor(C(a, sum))",
  "~ pmax(x, z, 2)", "~ pmin(x,3) + pmax(z,0)", "~ I(pmax(x-2,0)^3)", "~ pmax(0, x-3):b",
  "~ log(x, 2)", "~ log(x, base = 10)", "~ log(base = 2, x)", "~ log(x + 1, z + 3)", "~ I(1/log(x + 1, 2)^2)",
  "~ log1p(x - 1) * b", "~ I(log1p(x)^2 * expm1(z))", "~ I(1/expm1(-x))", "~ plogis(z) + qlogis(x/8) + dnorm(z) + pnorm(x)",
  "~ plogis(x, scale = 2, location = z - 1)", "~ qlogis(x/8, 1, 2)", "~ I(1/dnorm(x, sd = 2 + 1))", "~ pnorm(x + 1, 2 - z, 3)"
)
text <- function(x) paste0('"', gsub('"', '\\\\"', x), '"')
array <- function(x) paste0("[", paste(x, collapse = ","), "]")
cases <- c()
for (formula in formulas) {
  seen <- list()
  for (contrasts in c("treatment", "sum", "helmert")) {
    options(contrasts = c(paste0("contr.", contrasts), "contr.poly"))
    X <- model.matrix(delete.response(terms(as.formula(formula), data = settings)), settings)
    if (any(sapply(seen, function(Y) identical(c(Y), c(X))))) next
    seen <- c(seen, list(X))
    decomposition <- qr(X)
    X <- X[rows, sort(decomposition$pivot[seq_len(decomposition$rank)]), drop = FALSE]
    columns <- paste0(text(colnames(X)), ":", apply(X + 0, 2, function(column) array(sprintf("%.15g", column))))
    cases <- c(cases, array(c(text(formula), text(contrasts), paste0("{", paste(columns, collapse = ","), "}"))))
  }
}
points <- apply(sapply(settings[rows, ], function(column) text(as.character(column))), 1, array)
cat('{"source":', text(R.version.string), ',\n"points":', array(points), ',\n"cases":[\n', paste(cases, collapse = ",\n"), "\n]}\n", sep = "")
