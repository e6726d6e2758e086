site_name: Quakeworth
site_description: What earthquakes will cost a building
site_dir: build/docs
strict: true

nav:
  - Start here: index.md
  - page.md
  - Walk-throughs:
      - walkthroughs/loan.md
      - walkthroughs/retrofit.md
      - walkthroughs/school-district.md
      - walkthroughs/morning-after.md
  - One building:
      - The building file: building-file.md
      - estimate.md
      - sites.md
      - generated.md
      - recovery.md
      - decisions.md
      - lender.md
  - Your own analysis:
      - structural-models.md
      - Assemblies: assemblies.md
      - Tagging: tagging.md
      - Motions and fragility fits: motions-and-fits.md
  - Many buildings:
      - Screening: screening.md
      - screening-generated.md
      - portfolios.md
      - What-ifs and liquefaction: earthquakes.md
      - Databases and clusters: scale.md
  - Reference:
      - Codes: codes.md
      - glossary.md
      - Commands: commands.md
      - reports.md
      - formats.md
  - Methods and checks:
      - methods.md
      - validation.md
      - benchmarks.md
      - data.md
      - development.md
  - Python:
      - Examples: python.md
      - API reference: []  # Filled by scripts/api_pages.py.

# With strict, each of these fails the build.
validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

theme:
  name: material
  font: false
  icon:
    logo: material/office-building
  palette:
    primary: blue grey
  features: [content.code.copy, navigation.sections, navigation.footer, search.highlight]

extra_css: [site/style.css]
extra:
  # In place of the one that the offline plugin would fetch from a CDN.
  polyfills: [site/iframe-worker.js]

hooks: [scripts/api_pages.py]

plugins:
  - offline
  - search:
      # So that "place" finds site.place, and "drift" finds [drift].
      separator: '[\s\-,:;!=\[\]{}()"`/]+|\.(?!\d)'
  - mkdocstrings:
      handlers:
        python:
          paths: [src]
          options:
            docstring_style: null
            filters: ["!^_", "!^model_"]
            heading_level: 1
            show_root_heading: true
            show_source: false
            show_bases: false
            inherited_members: true
            merge_init_into_class: true
            separate_signature: true
            show_signature_annotations: true

markdown_extensions:
  - pymdownx.highlight
  - pymdownx.superfences
  - toc:
      permalink: true
      toc_depth: 3
