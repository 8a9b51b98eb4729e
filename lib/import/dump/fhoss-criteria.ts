import type { TableRow, Tables } from './fhoss-tables.ts';

// FHoSS's filter criteria in the form of a lab file, not yet validated. Its enumerations have the numbers of TS 29.228.

export const isSet = (flag: string | undefined): boolean => Number(flag) > 0;

/** By the column `type`. */
function conditionOf(spt: TableRow): object | undefined {
  const conditions = [
    { requestUri: spt.requesturi },
    { method: spt.method },
    { sipHeader: { header: spt.header, content: spt.header_content || undefined } },
    { sessionCase: Number(spt.session_case) },
    { sessionDescription: { line: spt.sdp_line, content: spt.sdp_line_content || undefined } },
  ];
  return conditions[Number(spt.type)];
}

function triggerOf(spt: TableRow): object {
  // A bit for each kind of registration, or -1 for none.
  const mask = Math.max(0, Number(spt.registration_type));
  const registrationType = [0, 1, 2].filter((type) => mask & (1 << type));
  return {
    conditionNegated: isSet(spt.condition_negated),
    group: [Number(spt.grp)],
    ...conditionOf(spt),
    ...(registrationType.length > 0 && { registrationType }),
  };
}

function triggerPointOf(tables: Tables, id: string | undefined): object | undefined {
  const point = tables.byId('tp', id);
  const triggers = tables.where('spt', 'id_tp', id).toSorted((left, right) => Number(left.grp) - Number(right.grp));
  if (!point || triggers.length === 0) return undefined;
  return { conditionTypeCnf: isSet(point.condition_type_cnf), spt: triggers.map(triggerOf) };
}

function serverOf(server: TableRow = {}): object {
  return {
    serverName: server.server_name,
    defaultHandling: Number(server.default_handling) >= 0 ? Number(server.default_handling) : undefined,
    serviceInfo: server.service_info || undefined,
    includeRegisterRequest: isSet(server.include_register_request) ? {} : undefined,
    includeRegisterResponse: isSet(server.include_register_response) ? {} : undefined,
  };
}

/** The filter criteria and DSAIs of a public identity. */
export function serviceProfileOf(tables: Tables, impu: TableRow): object {
  const tagOf = ({ id_dsai }: TableRow): string | undefined => tables.byId('dsai', id_dsai)?.dsai_tag;
  const dsai = tables
    .where('dsai_impu', 'id_impu', impu.id)
    .map((row) => ({ dsaiTag: tagOf(row), dsaiValue: Number(row.dsai_value) }));
  const criteria = tables.where('sp_ifc', 'id_sp', impu.id_sp).map(({ id_ifc, priority }) => {
    const ifc = tables.byId('ifc', id_ifc) ?? {};
    const tags = tables.where('dsai_ifc', 'id_ifc', id_ifc).map(tagOf);
    const dsaiTags = tags.filter((tag) => dsai.some(({ dsaiTag }) => dsaiTag === tag));
    return {
      priority: Number(priority),
      triggerPoint: triggerPointOf(tables, ifc.id_tp),
      applicationServer: serverOf(tables.byId('application_server', ifc.id_application_server)),
      profilePartIndicator: Number(ifc.profile_part_ind) >= 0 ? Number(ifc.profile_part_ind) : undefined,
      dsaiTags: dsaiTags.length > 0 ? dsaiTags : undefined,
    };
  });
  return {
    initialFilterCriteria: criteria.sort((left, right) => left.priority - right.priority),
    dsai: dsai.length > 0 ? dsai : undefined,
  };
}
