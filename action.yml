name: cyc-port review
description: Comments on the lines that a pull request touched, with what they mean for a port of C to Cyclone
inputs:
  paths:
    description: The files and directories to analyse, one on each line
    default: .
  args:
    description: More arguments for `cyc-port review`, one on each line, such as -Iinclude
    default: ''
  base:
    description: Where the change starts
    default: ${{ github.event.pull_request.base.sha }}
  max-comments:
    description: The most comments to write
    default: '25'
  token:
    description: A token that may write to pull requests. With a read-only one, the review becomes annotations
    default: ${{ github.token }}
runs:
  using: composite
  steps:
    - uses: actions/setup-node@v4
      with:
        node-version: 20
    # In the action's own directory, so that the change under review supplies no package.json and no .npmrc.
    - name: Build cyc-port
      shell: bash
      working-directory: ${{ github.action_path }}
      run: npm ci --ignore-scripts --no-audit --no-fund && npm run bundle
    # Inputs arrive as variables, because an expression inside the script would be run as shell.
    - name: Review
      shell: bash
      env:
        GITHUB_TOKEN: ${{ inputs.token }}
        REVIEW_PATHS: ${{ inputs.paths }}
        REVIEW_ARGS: ${{ inputs.args }}
        REVIEW_BASE: ${{ inputs.base }}
        REVIEW_MAX_COMMENTS: ${{ inputs.max-comments }}
      run: |
        mapfile -t paths < <(grep . <<<"$REVIEW_PATHS")
        mapfile -t args < <(grep . <<<"$REVIEW_ARGS")
        node "$GITHUB_ACTION_PATH/dist/cyc-port.js" review --post --base "$REVIEW_BASE" \
          --max-comments "$REVIEW_MAX_COMMENTS" "${args[@]}" -- "${paths[@]}"
