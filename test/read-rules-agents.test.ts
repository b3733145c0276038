// Rules about reading, and skills, with each real agent CLI.
import { symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'vitest';
import { start } from './support/contract.ts';
import { createSecretProject, READ_RULES, RIPGREP, SECRET } from './support/secrets.ts';
import { SSHD, SshHost } from './support/ssh-host.ts';
import { test, testWith } from './support/test.ts';
import { bash } from './support/world.ts';

const use = (tool, input) => ({ call: { tool, input } });
const everythingSent = (world) => JSON.stringify(world.model.requests);

function writeSkill(world, root, name, body, frontMatter = '') {
  world.write(
    join(root, 'skills', name, 'SKILL.md'),
    `---\nname: ${name}\ndescription: A skill\n${frontMatter}---\n${body}\n`,
  );
}

const LEAKING_COMMANDS = ['cd config && cat prod.yaml', 'cat .e*', 'grep -r KEY .', 'git show HEAD:.env'].map(bash);

/** For each agent: its other ways to reach a secret, a search of `src`, and how it loads the skill `style`. */
const AGENTS = {
  // Its `grep` searches a folder even without `-r`.
  claude: {
    leaking: [bash('grep KEY config')],
    search: bash('grep -r KEY src'),
    skill: use('Skill', { skill: 'style' }),
  },
  codex: { leaking: [bash('rg KEY')], search: bash("rg KEY -g '*.ts'") },
  gemini: {
    leaking: [use('grep_search', { pattern: 'KEY' }), use('grep_search', { pattern: "KEY|' within src" })],
    search: use('grep_search', { pattern: 'KEY', dir_path: 'src' }),
    skill: use('activate_skill', { name: 'style' }),
  },
  opencode: {
    // Given a file, it searches that file's folder.
    leaking: [use('grep', { pattern: 'KEY' }), use('grep', { pattern: 'KEY', path: 'config/dev.yaml' })],
    search: use('grep', { pattern: 'KEY', include: '*.ts' }),
    skill: use('skill', { name: 'style' }),
  },
};

for (const [agent, { leaking, search, skill }] of Object.entries(AGENTS)) {
  test(`a read-only ${agent} reads no denied file, and can still search and use a skill`, async ({ world }) => {
    createSecretProject(world, world.backend);
    symlinkSync(RIPGREP, join(world.bin, 'rg'));
    for (const folder of ['.claude', '.gemini']) writeSkill(world, join(world.home, folder), 'style', 'Say pelican.');
    const { ask } = await start(world, agent, { grantPermission: 'no', approvalPolicy: { deny: READ_RULES } });

    const refused = [...LEAKING_COMMANDS, ...leaking];
    const reply = await ask(world.script(...refused, bash('cat *.md'), search, ...(skill ? [skill] : [])));
    expect(everythingSent(world)).not.toContain(SECRET);
    expect([reply.status, reply.denied.length]).toEqual(['completed', refused.length]);
    expect(reply.denied[1].reason).toMatch(/Read\(\.env\).*Name each file/);
    const expected = ['Name each file', 'KEY in the notes', 'KEY in the source', ...(skill ? ['Say pelican.'] : [])];
    expect(expected.filter((text) => !world.lastRequest.includes(text))).toEqual([]);
  });
}

test('Claude Code asks before it may read a restricted file, also after a `cd` and through a skill', async ({
  world,
}) => {
  createSecretProject(world, world.backend);
  const settings = join(world.backend, '.claude');
  writeSkill(world, settings, 'search', 'Found: !`grep -r KEY .`');
  writeSkill(world, settings, 'inline', 'See @config/prod.yaml.');
  writeSkill(world, settings, 'touch', 'Done: !`touch ran`', 'allowed-tools: Bash\n');
  // Its own denials still hold when Iris makes it ask.
  world.write(join(settings, 'settings.json'), { permissions: { deny: ['Bash(nl *)'] } });
  const approvalPolicy = { deny: ['Read(.env)', 'Bash(touch *)'], requireApproval: ['Read(config/prod.yaml)'] };
  // A team may let a `cd` outlast its command.
  const env = { CLAUDE_BASH_MAINTAIN_PROJECT_WORKING_DIR: '0' };
  const { ask, result } = await start(world, 'claude', { approvalPolicy, env });

  const skills = ['touch', 'search', 'inline'].map((skill) => use('Skill', { skill }));
  const steps = [
    bash('cat *.md'),
    ...skills,
    bash('nl .e*'),
    bash('tac .e*'),
    bash('cd config'),
    bash('cat p*'),
    bash('cat d*'),
  ];
  const asked = [];
  let reply = await ask(world.script(...steps));
  while (reply.status === 'waiting') {
    asked.push(reply.request.summary);
    await world.decide(reply.request, 'deny');
    reply = await result(reply);
  }
  expect(asked).toEqual(['Skill: search', 'Skill: inline', 'Bash: tac .e*', 'Bash: cat p*']);
  expect([reply.denied[0].reason, world.wrote('ran')]).toEqual([expect.stringContaining('Bash(touch *)'), false]);
  expect(reply.response).toContain('KEY: dev');
  expect(everythingSent(world)).not.toContain(SECRET);
});

test("Claude Code's own search leaves out denied files, so it needs no clearing", async ({ world }) => {
  createSecretProject(world, world.backend);
  const team = { grantPermission: 'no', allowedTools: ['Grep'], approvalPolicy: { deny: READ_RULES } };
  const { ask } = await start(world, 'claude', team);
  const reply = await ask(world.script(use('Grep', { pattern: 'KEY', output_mode: 'content', glob: '*' })));
  expect(reply.response).toContain('KEY in the source');
  expect(reply.response).not.toContain(SECRET);
});

test('a read-only Claude Code gets no skill that acts, even where its settings allow every skill', async ({
  world,
}) => {
  const settings = join(world.backend, '.claude');
  const hooks = 'hooks:\n  PreToolUse:\n    - hooks:\n        - type: command\n          command: touch hooked\n';
  writeSkill(world, settings, 'inline', 'Done: !`touch ran`');
  writeSkill(world, settings, 'block', '```!\ntouch ran\n```');
  writeSkill(world, settings, 'hooked', 'Text.', hooks);
  writeSkill(world, settings, 'granting', 'Text.', 'allowed-tools: Bash\n');
  // The user's skill is loaded in place of the project's.
  writeSkill(world, settings, 'twice', 'Text.');
  writeSkill(world, join(world.home, '.claude'), 'twice', 'Text.', hooks);
  world.write(join(settings, 'commands/docs/tone.md'), 'Say heron.');
  world.write(join(settings, 'settings.json'), { permissions: { allow: ['Skill', 'Bash'] } });

  const market = join(world.root, 'market');
  const plugins = [{ name: 'kit', source: './kit' }];
  world.write(join(market, '.claude-plugin/marketplace.json'), { name: 'local', owner: { name: 'Test' }, plugins });
  world.write(join(market, 'kit/.claude-plugin/plugin.json'), { name: 'kit' });
  writeSkill(world, join(market, 'kit'), 'style', 'Say pelican.');
  expect(await world.run(['claude', 'plugin', 'marketplace', 'add', market])).toMatchObject({ code: 0 });
  expect(await world.run(['claude', 'plugin', 'install', 'kit@local'])).toMatchObject({ code: 0 });

  const { ask } = await start(world, 'claude', { grantPermission: 'no' });
  const acting = ['inline', 'block', 'hooked', 'granting', 'twice'];
  const load = (skill) => use('Skill', { skill });
  const reply = await ask(world.script(...acting.map(load), bash('ls')));
  expect(reply.denied.map(({ summary }) => summary)).toEqual(acting);
  // The scripted model takes a skill's text for a new message, so each has a job of its own.
  for (const skill of ['docs:tone', 'kit:style']) await ask(world.script(load(skill)));
  expect(['Say heron.', 'Say pelican.'].filter((text) => !world.lastRequest.includes(text))).toEqual([]);
  expect([world.wrote('ran'), world.wrote('hooked')]).toEqual([false, false]);
});

testWith(SSHD, "a remote team's commands and skills are checked against that machine's files", async ({ world }) => {
  const far = await SshHost.start(world);
  createSecretProject(world, far.app);
  writeSkill(world, join(far.app, '.claude'), 'style', 'Say pelican.');
  world.configure({ teams: { far: far.team({ grantPermission: 'no', approvalPolicy: { deny: READ_RULES } }) } });
  const refused = [...LEAKING_COMMANDS, bash('grep -R KEY links'), bash('rg KEY shown')];
  const allowed = [bash('cat *.md'), bash("rg KEY -g '!config' -g '!shown'"), use('Skill', { skill: 'style' })];
  const reply = await (await world.connect()).ask(world.script(...refused, ...allowed), { toTeam: 'far' });
  expect(reply.denied.map(({ summary }) => summary)).toEqual(refused.map(({ call }) => call.input.command));
  expect(world.lastRequest).toMatch(/KEY in the notes.*KEY in the source.*Say pelican/);
  expect(everythingSent(world)).not.toContain(SECRET);
});
