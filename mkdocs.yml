# `make docs` builds this site into out/site. It loads nothing from other hosts.
site_name: eulerstr-spark
site_dir: out/site
strict: true
use_directory_urls: false  # The pages then also open as files.
hooks: [docsite/hooks.py]
theme:
  name: readthedocs
  highlightjs: false  # It would come from another host. Pygments colours the code instead.
  navigation_depth: 2
extra_css: [site.css]
markdown_extensions:
  - codehilite: {noclasses: true, guess_lang: false}
  - def_list
validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn
not_in_nav: /source/

nav:
  - Start:
      - Overview: index.md
      - Tutorial: tutorial.md
  - Tour a graph:
      - usage.md
      - formats.md
      - python.md
      - verify.md
      - counting.md
  - In production:
      - cluster.md
      - pipeline.md
      - warehouse.md
      - airflow.md
      - executors.md
      - servers.md
  - Streets and genomes:
      - maps.md
      - postman.md
      - map-formats.md
      - plot.md
      - genomes.md
  - Background:
      - algorithm.md
      - performance.md
      - glossary.md
  - Reference:
      - reference.md
      - reference/commands.md
      - reference/options.md
      - reference/functions.md
  - The project:
      - changelog.md
      - contributing.md
