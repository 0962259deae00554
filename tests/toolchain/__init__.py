"""Checks that need Oclgrind, clang or a package index; .ci/run runs them."""
