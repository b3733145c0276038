// The dashboard uses this file too, so it imports nothing.

const ACTIONS = new Map([
  ['ExitPlanMode', 'asks you to approve a plan'],
  ['Confirm', 'needs a confirmation'],
  ['Undo', 'wants to undo a job'],
  ['Redo', 'wants to redo a job'],
]);

/** What a team is asking for, as the words that follow its name in a request's heading. */
export const describeAction = (tool: string): string => ACTIONS.get(tool) ?? `wants to use ${tool}`;

/** Whether an approval of this tool says nothing about its next use, so that no grant is offered for it. */
export const isOneOff = (tool: string): boolean => ACTIONS.has(tool);
