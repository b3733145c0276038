import type { ReactElement } from 'react';
import { useHub } from '../hub/api.ts';
import { Choice } from './basics.tsx';

export function TeamChoice({
  none = 'All teams',
  ...choice
}: {
  none?: string;
  value: string;
  onChange(team: string): void;
}): ReactElement {
  const teams = useHub('overview').data?.teams ?? [];
  return (
    <Choice
      label="Team"
      options={[['', none], ...teams.map(({ name }): [string, string] => [name, name])]}
      {...choice}
    />
  );
}
