package tables

// The functions here give further headings for the columns of a table, by each
// column's first name: first in English, then in German, Latvian, French and
// Spanish. Unlike a column's own names, they are not checked for misspellings.

func otherPeopleHeadings() map[string]string {
	return map[string]string{
		ExternalID: "objectGUID,objectId,sourcedId,pupil id,pupil number,pupil no,student id,student number,student no,admission number,admission no,member id,member number," +
			"Schülernummer,Schüler-ID,Matrikelnummer,skolēna numurs,numéro élève,número de alumno",
		"first name": "first names,legal forename," +
			"Vorname,prénom",
		"last name": "legal surname," +
			"Nachname,Familienname,uzvārds,nom de famille,apellido,apellidos,primer apellido,segundo apellido",
		"name": "display name,pupil name,student name,staff name,employee name,cardholder,cardholder name," +
			"Anzeigename,vollständiger Name,Vor- und Nachname,vārds,vārds uzvārds,vārds un uzvārds,nom,nom complet,nom et prénom,nombre,nombre completo,nombre y apellidos",
		"email": "primary email,work email," +
			"E-Mail-Adresse,Mailadresse,e-pasts,e-pasta adrese,courriel,adresse e-mail,adresse mail,mél,correo,correo electrónico",
		"phone": "telephone number,work phone,office phone,mobile,mobile phone," +
			"Telefon,Telefonnummer,tālrunis,tālruņa numurs,numéro de téléphone,teléfono",
		"staff_number": "employee id,staff id,employee no," +
			"Personalnummer,darbinieka numurs,matricule,número de empleado",
		"groups":        "Gruppe,Gruppen,grupa,grupas,groupe,groupes,grupo,grupos",
		"facility code": "site code,FC,Anlagencode,code site",
		"badges": "Karte,Karten,Kartennummer,Karten-Nr,Ausweis,Ausweisnummer,Transponder,kartes numurs,kartes nr," +
			"carte,numéro de carte,numéro de badge,n° de carte,n° de badge,tarjeta,tarjetas,número de tarjeta",
		"disabled": "inactive,suspended,blocked,barred,banned,deactivated,account disabled,is disabled," +
			"gesperrt,deaktiviert,inaktiv,bloķēts,bloķēta,atspējots,neaktīvs,désactivé,bloqué,suspendu,inactif,bloqueado,desactivado,deshabilitado,suspendido,inactivo",
		"enabled": "account enabled,enabled user,is active,is enabled," +
			"aktiv,aktiviert,aktīvs,aktīva,iespējots,actif,activo,activado,habilitado",
		"status": "account status,statuss,statut,estado",
		"valid_from": "activation date," +
			"gültig ab,gueltig ab,gültig von,Startdatum,Eintritt,Eintrittsdatum,derīgs no,derīga no,sākuma datums," +
			"valable du,valide du,valable à partir du,date de début,válido desde,válida desde,fecha de inicio,fecha de alta",
		"valid_until": "expiration,leaving date,termination date,deactivation date," +
			"gültig bis,gueltig bis,Enddatum,Ablaufdatum,Austritt,Austrittsdatum,derīgs līdz,derīga līdz,beigu datums,derīguma termiņš," +
			"valable jusqu'au,valide jusqu'au,date de fin,date d'expiration,fin de validité,válido hasta,válida hasta,fecha de fin,fecha de caducidad,fecha de baja",
		"language": "preferred language,locale,Sprache,valoda,langue,idioma",
		"pin":      "PIN code,PIN kods,code PIN,código PIN",
	}
}

func otherKeyHeadings() map[string]string {
	return map[string]string{
		"key_id": "key number,key no,key nr," +
			"Schlüssel,Schlüsselnummer,Schlüssel-Nr,atslēga,atslēgas numurs,atslēgas nr,clé,numéro de clé,llave,número de llave",
		"label": "name,key name,description," +
			"Bezeichnung,nosaukums,nom,libellé,nombre,descripción",
		"category": "Kategorie,kategorija,catégorie,categoría",
		"cabinet":  "Schrank,Schlüsselschrank,skapis,armoire,armario",
		"slot":     "hook,Steckplatz,Fach,vieta,emplacement,ranura",
	}
}

// classHeadings are those that a source takes for groups.
const classHeadings wordList = " class form department " +
	"klasse abteilung " +
	"klase nodala " +
	"classe departement " +
	"clase departamento "
