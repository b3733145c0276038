// Decides whether the fake Claude Code may run a tool call: by deny rules, the host's hooks, allow rules, and last by asking.
import { basename, relative } from 'node:path';

/** Commands that the real CLI runs without asking, when they have no redirection or substitution. */
const READ_ONLY_COMMAND = /^(cat|cd|echo|grep|head|ls|pwd|sleep|true)( [^<>$`]*)?$/;
const EDIT_TOOLS = ['Edit', 'Write'];

const denial = (message) => ({ behavior: 'deny', message });

function matchesWildcard(pattern, text) {
  const literals = pattern.split(/\*+/).map((part) => part.replace(/[^\w\s]/g, '\\$&'));
  return new RegExp(`^${literals.join('.*')}$`, 's').test(text);
}

/** What rules are matched against: each command of a shell line, or the file's path within the project. */
function subjectsOf({ name, input }) {
  if (name === 'Bash') return input.command.split(/[;&|\n]+/).map((command) => command.trim());
  return [input.file_path ? relative('.', input.file_path) : ''];
}

/** A rule is `Tool`, `Tool(pattern)` or `mcp__server`. */
function matchesRule(rule, name, subject) {
  const [, tool, pattern] = /^([^(]*)(?:\((.*)\))?$/s.exec(rule);
  if (tool !== name && !name.startsWith(`${tool}__`)) return false;
  if (pattern === undefined || matchesWildcard(pattern, subject)) return true;
  return name !== 'Bash' && matchesWildcard(pattern, basename(subject));
}

const isDenied = (call, { denyRules }) =>
  subjectsOf(call).some((subject) => denyRules.some((rule) => matchesRule(rule, call.name, subject)));

function isAllowed(call, { allowRules, permissionMode }) {
  const { name } = call;
  if (name === 'AskUserQuestion') return false;
  if (permissionMode === 'bypassPermissions') return true;
  return subjectsOf(call).every((subject) => {
    if (allowRules.some((rule) => matchesRule(rule, name, subject))) return true;
    if (name === 'Bash') return READ_ONLY_COMMAND.test(subject);
    if (subject.startsWith('..')) return false;
    return name === 'Read' || (permissionMode === 'acceptEdits' && EDIT_TOOLS.includes(name));
  });
}

/** Returns what a host answers to `can_use_tool`: `allow` with the input to use, or `deny` with a message. */
export async function authorize(call, options, host, signal) {
  const deniedByRule = isDenied(call, options) && denial(`This use of ${call.name} is denied by your settings.`);
  // The real CLI refuses a denied file before any hook runs, and a denied command after.
  if (deniedByRule && call.name !== 'Bash') return deniedByRule;
  const hook = await host.runHooks(call, signal);
  if (hook?.permissionDecision === 'deny') {
    return denial(`PreToolUse:${call.name} hook error: ${hook.permissionDecisionReason}`);
  }
  if (deniedByRule) return deniedByRule;
  if (hook?.permissionDecision !== 'ask' && isAllowed(call, options)) {
    return { behavior: 'allow', updatedInput: call.input };
  }
  return host.askPermission(call, signal);
}
