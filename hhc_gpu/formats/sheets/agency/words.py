"""What agencies call the sheets and columns, and the columns that only their sheets have.

These words give way to the standard ones. Of two for the same column, the earlier is taken.
"""

import re
from functools import cache

from hhc_gpu.formats.sheets.tables import Column
from hhc_gpu.formats.sheets.values.cell_types import TEXT
from hhc_gpu.formats.sheets.values.cells import keyword
from hhc_gpu.formats.sheets.values.languages import bare

NOTES = Column("Note", "", TEXT, "")
# Reshaping turns these into standard columns, or acts on them. Their keys are their headers.
EXTRA = {
    header: Column(header, header.lower(), TEXT, "")
    for header in (
        *("Name", "First name", "Last name", "Coordinates", "Status", "Cancelled", "Active"),
        *("Cancellation", "Weekday"),
        *("Double up", "Carer", "Carer id", "Second carer", "Carer first name", "Carer last name"),
    )
}


_FIRST_NAME_OF = ("{} vorname", "vorname {}", "prenom {}", "prenom du {}", "voornaam {}")
_LAST_NAME_OF = ("{} nachname", "nachname {}", "apellidos {}", "cognome {}", "achternaam {}")


def _each(words: str, *patterns: str) -> str:
    return ",".join(pattern.format(word) for pattern in patterns for word in words.split(","))


def _ids(people: str) -> str:
    after = _each("id,ref,reference,no,number,code,nr,nummer,nnummer,nnr", "{{}} {}")
    return _each(people, *after.split(","), "id {}", "code {}", "codice {}", "codigo {}")


def _names(people: str) -> str:
    return _each(people, "{} name", "{} full name", "{} naam", "{}nname", "nom {}", "nom du {}")


def _name_parts(people: str, first: str = "First name", last: str = "Last name") -> dict[str, str]:
    return {
        first: _each(people, "{} first name", "{} forename", "{} given name", *_FIRST_NAME_OF),
        last: _each(people, "{} last name", "{} surname", "{} family name", *_LAST_NAME_OF),
    }


# fmt: off
_PATIENT = ("service user,su,client,customer,patient,resident,person supported,care recipient,"
            "kunde,klient,patientin,beneficiaire,usager,paciente,usuario,cliente,paziente,utente,"
            "assistito,brukare,borger,bruker,pacjent")
_CAREGIVER = ("carer,care worker,caregiver,care assistant,support worker,staff member,staff,worker,"
              "care professional,employee,nurse,aide,mitarbeiter,mitarbeiterin,pflegekraft,"
              "intervenant,intervenante,salarie,soignant,auxiliaire,cuidador,cuidadora,auxiliar,"
              "operatore,operatrice,medewerker,zorgverlener,opiekun")
_OWN_ID = "ref,reference,code,payroll no,payroll number,matricule"
_NAME = "name,full name,nom complet,nom,nombre,nome,nominativo,naam,namn,navn"
_NAME_PARTS = {
    "First name": "first name,forename,given name,vorname,prenom,voornaam",
    "Last name": "last name,surname,family name,nachname,nom de famille,apellidos,apellido,cognome,"
                 "achternaam",
}
_PLANNED = ("planned {}", "scheduled {}", "rostered {}", "booked {}", "{} planned", "call {}",
            "due {}", "visit {}", "appointment {}", "shift {}", "{}", "actual {}")
_START = (_each("start,start time,start date time,starts,time from,time in", *_PLANNED)
          + ",planned time,call time,visit time,begin,von,beginn,anfang,startzeit,uhrzeit,debut,"
          "heure de debut,heure debut,heure,de,inicio,hora inicio,hora de inicio,hora,desde,inizio,"
          "ora inizio,ora,dalle,van,begintijd,starttijd,starttid,fran,fra,od")
_END = (_each("end,end time,end date time,finish,finish time,ends,time to,time out", *_PLANNED)
        + ",till,bis,ende,endzeit,fin,heure de fin,heure fin,a,hora fin,hora de fin,hasta,fine,"
        "ora fine,alle,fim,tot,eind,einde,eindtijd,sluttid,slut,til")
_DATE = (_each("date", *_PLANNED) + ",service date,date of visit,date of service,datum,fecha,data,"
         "dato")
_DAYS = (_each("days", "{} of week", "{} of the week", "call {}", "visit {}", "which {}")
         + ",weekday,weekdays,day of week,tage,tag,wochentag,wochentage,jours,jour,dias,dia,giorni,"
         "giorno,dagen,dag,dagar,dage,dni")
_WORKING_DAYS = ("working days,work days,days worked,days available,available days,arbeitstage,"
                 "jours travailles,dias de trabajo,giorni lavorativi,werkdagen")
_DAYS_OFF = "days off,day off,rest days,non working days,freie tage,jours de repos,vrije dagen"
_RANGES = ("hours,working hours,work hours,shift,shift times,shift time,times,availability,"
           "schedule,arbeitszeit,horaires,horaire,horario,orario,werktijden")
_HOURS = {"From": f"available from,works from,{_START},{_RANGES}",
          "Until": f"available until,available to,works until,{_END}"}
_WHERE = {
    "Latitude": "breitengrad,breite,latitud,latitudine,breedtegraad,home latitude,gps lat",
    "Longitude": "langengrad,lange,longitud,longitudine,lengtegraad,home longitude,gps lon",
    "Coordinates": _each("lon,lng,long,longitude", "lat {}", "latitude {}", "{} lat", "{} latitude")
                   + ",coordinates,coords,gps,gps coordinates,geolocation,location,koordinaten,"
                   "gps koordinaten,"
                   + _each("coordonnees,coordenadas,coordinate,coordinaten", "{}", "{} gps"),
}
ADDRESS = {
    "Address": "address,home address,street address,street,address 1,address line 1,adresse,"
               "anschrift,strasse,direccion,domicilio,indirizzo,adres,morada,"
               + _each(_PATIENT, "{} address"),
    "Postcode": "postcode,zip,zip code,postal code,plz,postleitzahl,code postal,codigo postal,cp,"
                "cap," + _each(_PATIENT, "{} postcode"),
    "Town": "town,city,ort,stadt,ville,commune,ciudad,localidad,citta,comune,plaats,woonplaats",
}
_STATUS = {
    "Status": _each("status", "{}", "call {}", "visit {}", "booking {}", "shift {}")
              + ",employment status,statut,etat,estado,stato,"
              + _each(f"{_PATIENT},{_CAREGIVER}", "{} status"),
    "Cancelled": "cancelled,canceled,is cancelled,cancel,storniert,abgesagt,annule,cancelado,"
                 "annullato,geannuleerd",
    "Cancellation": _each("cancellation,cancelation,cancel,cancelled,canceled", "{} reason",
                          "{} date", "{} code", "{} by", "{} on") + ",reason for cancellation",
    "Active": "active,is active,aktiv,actif,activo,attivo,actief",
}
_OF_PATIENT = {"Patient": f"{_ids(_PATIENT)},{_PATIENT}", "Name": f"{_names(_PATIENT)},{_NAME}"}
_OF_CAREGIVER = {"Caregiver": f"{_ids(_CAREGIVER)},{_CAREGIVER}",
                 "Name": f"{_names(_CAREGIVER)},{_NAME}"}
_PERSON = _NAME_PARTS | _WHERE | ADDRESS | _STATUS
_VISITS = _OF_PATIENT | _STATUS | {
    header: f"{words},{_NAME_PARTS[header]}" for header, words in _name_parts(_PATIENT).items()
} | _name_parts(_CAREGIVER, "Carer first name", "Carer last name") | {
    "Visit": "call,call name,tour",
    "Service": "service type,call type,visit type,care type,type of care,type of call,activity,"
               "leistung,prestation,servicio,prestazione,servizio,zorgsoort,dienst",
    "Duration": _each("duration,length,mins,minutes", *_PLANNED) + ",time allowed,dauer,minuten,"
                "duree,duracion,minutos,durata,minuti,duur,duracao," + _each("hours,hrs", *_PLANNED)
                + ",stunden,heures,horas,ore,uren",
    "Caregivers": _each("carers,caregivers,staff,care workers,workers", "number of {}", "no of {}",
                        "no {}", "num {}", "{} needed", "{} required") + ",care workers,team size,"
                  "staff count,carer count,handed,anzahl mitarbeiter,anzahl pflegekrafte,"
                  "nombre d intervenants,numero operatori,aantal medewerkers",
    "Double up": "double up,double ups,double handed,double hander,double,double call,doubles,"
                 "two carers,2 carers,2:1,single double,single or double,ratio,staff ratio,"
                 "care ratio,staffing ratio,doppelbesetzung,zu zweit,binome",
    "Carer": _each(_CAREGIVER, "{}", "{}s", "{} 1", "assigned {}", "allocated {}", "planned {}")
             + f",{_names(_CAREGIVER)},assigned to,allocated to,given by",
    "Carer id": _ids(_CAREGIVER),
    "Second carer": _each(_CAREGIVER, "second {}", "2nd {}", "{} 2"),
    "Days": f"{_DATE},{_DAYS}",
    "From": f"earliest start,earliest time,window start,window from,due in,start at,{_START}"
            ",schedule",
    "Until": f"latest start,latest time,window end,window to,due out,end at,{_END}",
    "Other windows": "times,time slot,zeit,horaire,horario,orario,tijd",
}
EXPORT = "Export"
COLUMNS = {
    "Patients": _OF_PATIENT | _PERSON | {"Patient": f"{_OF_PATIENT['Patient']},{_OWN_ID}"},
    "Visits": _VISITS | {"How many times": "times per week,visits per week,calls per week"},
    EXPORT: _VISITS | _WHERE | ADDRESS | {"Days": f"{_DATE},start date,{_DAYS}"},
    "Caregivers": _OF_CAREGIVER | _PERSON | _HOURS | {
        "Caregiver": f"{_OF_CAREGIVER['Caregiver']},{_OWN_ID}",
        "Days": f"{_WORKING_DAYS},{_DAYS},{_DAYS_OFF}",
        "Skills": "competencies,kompetenzen,competences,competenze,vaardigheden",
        "Regular hours": "contracted hours,weekly hours,hours per week,wochenstunden,"
                         "heures contrat,contracturen",
        "Max hours": "maximum hours,max weekly hours",
        "Transport": "travel mode,mode of transport,transport mode,verkehrsmittel,vervoer",
    },
    "Shifts": _OF_CAREGIVER | _NAME_PARTS | _HOURS | _STATUS | {"Days": f"{_DATE},{_DAYS}"},
    "Absences": _STATUS | {
        "Caregiver": f"{_ids(_CAREGIVER)},{_CAREGIVER},{_names(_CAREGIVER)}",
        "Patient": f"{_ids(_PATIENT)},{_PATIENT},{_names(_PATIENT)}",
        "Days": f"{_DATE},{_DAYS}",
        "From": f"date from,from date,du,dal,{_START}",
        "Until": f"date to,to date,au,al,{_END}",
        "Reason": "type,absence type,leave type,grund,motif,motivo,reden",
    },
    "Places": _WHERE | ADDRESS | {"Place": "branch,base,buro,bureau,oficina,ufficio,kantoor"},
    "Pins": _OF_PATIENT | {"Caregiver": _CAREGIVER},
}
_LISTS = ("{}", "{} list", "{} details")
SHEETS = {
    "Patients": _each(f"{_PATIENT},kunden,klienten,patienten,pazienti,utenti,assistiti,clienten",
                      *_LISTS),
    "Visits": _each("call,visit,care call,appointment,booking,care plan,care package", *_LISTS)
              + ",call schedule,visit schedule,einsatze,besuche,visites,interventions,visitas,"
              "visite,interventi,bezoeken,zorgmomenten,besok,schedule,planning",
    "Caregivers": _each(f"{_CAREGIVER},team,personnel,personal,personale,pflegekrafte,cuidadores,"
                        "auxiliares,operatori,personeel", *_LISTS),
    "Shifts": "rota,staff rota,carer rota,availability,staff availability,working hours,dienstplan,"
              "schichten,dienste,horaires,disponibilites,turnos,turni,rooster,diensten",
    "Absences": "leave,annual leave,holidays,time off,sickness,abwesenheiten,urlaub,conges,"
                "ausencias,assenze,verlof",
}
# fmt: on
DAYS_OFF = frozenset(_DAYS_OFF.replace(" ", "").split(","))
RANGES = frozenset(_RANGES.replace(" ", "").split(","))  # They are From only over such cells.


def word(text: str) -> str:
    """A header without case, accents, spaces or punctuation."""
    return keyword(bare(text))


@cache
def column_words(table: str) -> dict[str, tuple[str, int]]:
    """For each word, the header that it stands for and its rank among that header's words."""
    found: dict[str, tuple[str, int]] = {}
    for header, words in COLUMNS.get(table, {}).items():
        for rank, text in enumerate(words.split(",")):
            found.setdefault(re.sub("[ :]", "", text), (header, rank))
    return found


def sheet_for(name: str) -> str | None:
    wanted = word(name).removesuffix("s")
    for table, words in SHEETS.items():
        if wanted in (text.replace(" ", "").removesuffix("s") for text in words.split(",")):
            return table
    return None
