<?xml version="1.0" encoding="UTF-8"?>
<DCinemaSecurityMessage xmlns="http://www.smpte-ra.org/schemas/430-3/2006/ETM" xml:lang="en"
    xmlns:ds="http://www.w3.org/2000/09/xmldsig#" xmlns:enc="http://www.w3.org/2001/04/xmlenc#">
  <AuthenticatedPublic Id="ID_AuthenticatedPublic">
    <!-- A comment in a part is not signed. -->
    <RequiredExtensions>
      <KDMRequiredExtensions xmlns="http://www.smpte-ra.org/schemas/430-1/2006/KDM">
        <Recipient><X509SubjectName>CN=SM.screen,O=example.org</X509SubjectName></Recipient>
        <CompositionPlaylistId>urn:uuid:CPL_ID</CompositionPlaylistId>
        <ContentTitleText>Locked</ContentTitleText>
        <ContentKeysNotValidBefore>2030-01-01T00:00:00+01:00</ContentKeysNotValidBefore>
        <ContentKeysNotValidAfter>2030-01-08T00:00:00+01:00</ContentKeysNotValidAfter>
        <KeyIdList>
          <TypedKeyId><KeyType>MDIK</KeyType><KeyId>urn:uuid:PICTURE_KEY_ID</KeyId></TypedKeyId>
          <TypedKeyId><KeyType>MDAK</KeyType><KeyId>urn:uuid:SOUND_KEY_ID</KeyId></TypedKeyId>
        </KeyIdList>
      </KDMRequiredExtensions>
    </RequiredExtensions>
  </AuthenticatedPublic>
  <AuthenticatedPrivate Id="ID_AuthenticatedPrivate">
    <enc:EncryptedKey/>
    <enc:EncryptedKey/>
  </AuthenticatedPrivate>
  <ds:Signature>
    <ds:SignedInfo>
      <!-- This one is. -->
      <ds:CanonicalizationMethod Algorithm="http://www.w3.org/TR/2001/REC-xml-c14n-20010315#WithComments"/>
      <ds:SignatureMethod Algorithm="http://www.w3.org/2001/04/xmldsig-more#rsa-sha256"/>
      <ds:Reference URI="#ID_AuthenticatedPublic">
        <ds:DigestMethod Algorithm="http://www.w3.org/2001/04/xmlenc#sha256"/>
        <ds:DigestValue/>
      </ds:Reference>
      <ds:Reference URI="#ID_AuthenticatedPrivate">
        <ds:DigestMethod Algorithm="http://www.w3.org/2001/04/xmlenc#sha256"/>
        <ds:DigestValue/>
      </ds:Reference>
    </ds:SignedInfo>
    <ds:SignatureValue/>
    <ds:KeyInfo><ds:X509Data/></ds:KeyInfo>
  </ds:Signature>
</DCinemaSecurityMessage>
