"""The run log: what `acquire` writes, and what everything else can be derived from again.

`layout` defines the text, `writer` appends it, `reader` parses it, `format` hands it to `read`,
and `lock` keeps a second writer out of a folder. docs/run-log.md describes the format for users.
"""
