# Save as .github/workflows/cyc-port.yml, with OWNER and COMMIT naming the copy of cyc-port that you use.
name: cyc-port
on: pull_request
permissions:
  contents: read
  pull-requests: write
concurrency:
  group: cyc-port-${{ github.event.pull_request.number }}
  cancel-in-progress: true
jobs:
  review:
    runs-on: ubuntu-latest
    steps:
      - uses: actions/checkout@v4
        with:
          ref: ${{ github.event.pull_request.head.sha }}
          fetch-depth: 0
          persist-credentials: false
      - uses: OWNER/cyc-port@COMMIT
        with:
          paths: src
