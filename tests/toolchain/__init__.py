"""Checks that need Oclgrind and clang. .ci/run installs those and runs this folder."""
