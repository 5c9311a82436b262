# Copy to .pre-commit-config.yaml. It uses the pytest of the active environment.
repos:
  - repo: local
    hooks:
      - id: autoq
        name: circuits keep their meaning
        entry: pytest -q --autoq-strict --autoq-against=HEAD
        language: system
        files: \.(qasm|inc|hsl|aut|py)$
        pass_filenames: false
