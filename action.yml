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
  login:
    description: The name that the token comments under, such as my-app[bot]. Only a GitHub App's token needs it
    default: ''
runs:
  using: composite
  steps:
    # In the action's own directory, so that the change under review supplies no package.json and no .npmrc.
    # actions/setup-node would change the Node of the job's later steps, so this uses one that the runner has.
    - name: Build cyc-port
      id: build
      shell: bash
      working-directory: ${{ github.action_path }}
      run: |
        for node in "$(command -v node)" "$RUNNER_TOOL_CACHE"/node/*/*/bin/node ''; do
          "$node" -e 'process.exit(parseInt(process.versions.node) < 20 ? 1 : 0)' 2>/dev/null && break
        done
        if [ -z "$node" ]; then
          echo '::error::cyc-port needs Node 20 or later, on the PATH or in the tool cache of the runner'
          exit 1
        fi
        echo "node=$node" >> "$GITHUB_OUTPUT"
        PATH="${node%/*}:$PATH"
        npm ci --ignore-scripts --no-audit --no-fund --include=dev
        npm run bundle
    # Inputs arrive as variables, because an expression inside the script would be run as shell.
    - name: Review
      shell: bash
      env:
        GITHUB_TOKEN: ${{ inputs.token }}
        CYC_PORT_LOGIN: ${{ inputs.login }}
        REVIEW_NODE: ${{ steps.build.outputs.node }}
        REVIEW_PATHS: ${{ inputs.paths }}
        REVIEW_ARGS: ${{ inputs.args }}
        REVIEW_BASE: ${{ inputs.base }}
        REVIEW_MAX_COMMENTS: ${{ inputs.max-comments }}
      run: |
        mapfile -t paths < <(grep . <<<"$REVIEW_PATHS")
        mapfile -t args < <(grep . <<<"$REVIEW_ARGS")
        "${REVIEW_NODE:-node}" "$GITHUB_ACTION_PATH/dist/cyc-port.js" review --post --base "$REVIEW_BASE" \
          --max-comments "$REVIEW_MAX_COMMENTS" "${args[@]}" -- "${paths[@]}"
