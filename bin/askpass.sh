#!/bin/sh
# Answers for ssh, which has no terminal under Iris: a key's passphrase, if the team has one, and nothing else.
case $1 in
  'Enter passphrase for '*) [ -n "$IRIS_SSH_PASSPHRASE" ] && printf '%s\n' "$IRIS_SSH_PASSPHRASE" ;;
  *'(yes/no'*) echo no ;;
  # Left without an answer, it would try an empty password. A notice, such as to touch a key, wants none.
  *) [ -n "$SSH_ASKPASS_PROMPT" ] || { echo "Permission denied (it asks: $1)" >&2; kill $PPID; }; exit 1 ;;
esac
