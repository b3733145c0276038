import { CLAUDE, contract } from './support/contract.ts';

contract('claude', CLAUDE);
