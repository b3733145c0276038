import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'vitest';
import { contract, start } from './support/contract.ts';
import { test } from './support/test.ts';
import { bash } from './support/world.ts';

const allowTouch = (world) =>
  world.write(join(world.home, '.codex/rules/default.rules'), 'prefix_rule(pattern=["touch"], decision="allow")\n');

contract('codex', {
  model: 'gpt-6-luna',
  hasCost: false,
  allowAll(world) {
    const file = join(world.home, '.codex/config.toml');
    world.write(file, `approval_policy = "never"\nsandbox_mode = "danger-full-access"\n${readFileSync(file, 'utf8')}`);
    allowTouch(world);
  },
  person: (message, fork = []) => ['codex', 'exec', '--skip-git-repo-check', ...fork, message],
});

test("is refused for a team with rules, where the user's own rules would run commands unseen", async ({ world }) => {
  const { ask } = await start(world, 'codex', { grantPermission: 'yes', approvalPolicy: { deny: ['Bash(touch *)'] } });
  allowTouch(world);
  const { error } = await ask(world.script(bash('touch x')));
  expect(error).toMatchObject({ code: 'config_invalid', hint: expect.stringContaining('default.rules') });
  expect(world.model.requests).toEqual([]);
});

test('runs in code mode under its default model, and with plain tools under a model outside its catalogue', async ({
  world,
}) => {
  const { ask } = await start(world, 'codex', {
    grantPermission: 'yes',
    approvalPolicy: { deny: ['Bash(touch no*)'] },
  });
  const offeredTools = () => world.model.requests.at(-1).tools.map(({ name }) => name);
  const lastInput = () => JSON.parse(world.model.requests.at(-1).body).input;
  const useTools = async (name, options) => {
    const file_path = join(world.backend, name);
    const script = world.script(
      { text: 'Let me try.', ...bash(`touch no-${name}`) },
      { call: { tool: 'Write', input: { file_path, content: `the ${name} text` } } },
      { call: { tool: 'Read', input: { file_path } } },
    );
    expect(await ask(script, options)).toMatchObject({
      response: expect.stringContaining(`the ${name} text`),
      denied: [{ tool: 'Bash' }],
    });
    expect(world.wrote(`no-${name}`)).toBe(false);
  };

  await useTools('default');
  expect(offeredTools()).toContain('exec');
  expect(offeredTools()).not.toContain('exec_command');
  expect(lastInput().filter(({ role }) => role === 'assistant')).toMatchObject([{ phase: 'commentary' }]);

  await useTools('custom', { model: 'a-local-model' });
  expect(offeredTools()).toContain('exec_command');
  expect(lastInput().filter(({ type }) => type === 'function_call')).toHaveLength(3);
});
