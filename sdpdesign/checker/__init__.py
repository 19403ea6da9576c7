"""The trusted part: decides whether a certificate proves its claim, with python-flint and the standard library only.

| read | for |
| --- | --- |
| `outcomes`, `fields` | how a check can fail, and how JSON is taken apart |
| `formulas` | text as arithmetic steps, and their derivatives |
| `enclosures` | bounds on those steps at a point, on a piece and on a tail |
| `problems` | what each key of a problem means |
| `sections` | a space at one setting of its listed factors, with its equalities eliminated |
| `information`, `moments`, `supremum` | the three ingredients of the theorem |
| `height`, `boxes` | what `supremum` bounds, and how it does so with several factors or with constraints |
| `certificate`, `theorem`, `statement` | the file, the decision, and what was proved in words |
| `plans` | a plan of whole runs against the best of its size |
| `regions` | the Chebyshev candidate on whole boxes of values |
| `worst_case` | a design's least efficiency or information on a whole box of values |

docs/certificates.md states the theorem and the file format.
"""
