# Time against size for each stress preset, up to the limit. The sessions are synthetic.

sessions:
  generate:
    seeds: 1

vary:
  generate.preset:
    - stress-blocks
  generate.scale: [0.1, 1]
