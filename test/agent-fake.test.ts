// The fake Claude Code passes the contract of the real one, with the same options, so that it cannot drift from it.
// @module-tag quick
import { CLAUDE, contract } from './support/contract.ts';
import { test } from './support/test.ts';

test.override({ fakeClaude: true });

contract('claude', CLAUDE);
