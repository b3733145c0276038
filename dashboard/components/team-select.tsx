// A drop-down list of the teams.
import type { ReactElement } from 'react';
import { useHubQuery } from '../api/client.ts';
import { Select } from './common.tsx';

interface Props {
  /** The label of the first option, whose value is an empty string. */
  emptyLabel?: string;
  value: string;
  onChange(team: string): void;
}

export function TeamSelect({ emptyLabel = 'All teams', value, onChange }: Props): ReactElement {
  const teams = useHubQuery('overview').data?.teams ?? [];
  const teamOptions = teams.map(({ name }): [string, string] => [name, name]);
  return <Select label="Team" options={[['', emptyLabel], ...teamOptions]} value={value} onChange={onChange} />;
}
