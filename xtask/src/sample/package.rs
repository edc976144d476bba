//! A PKL, a map and an index around some assets.

use std::fs;
use std::path::{Path, PathBuf};

use anyhow::Result;
use sha1::{Digest, Sha1};
use uuid::Uuid;

pub const CREDITS: &str = "<IssueDate>2024-01-02T03:04:05+00:00</IssueDate>\n<Issuer>Sample issuer</Issuer>\n<Creator>Sample generator</Creator>\n";

#[derive(Clone)]
pub struct Asset {
    pub id: Uuid,
    pub name: String,
    pub size: u64,
    pub hash: String,
    kind: &'static str,
}

pub struct Package {
    pub root: PathBuf,
    pub title: String,
    pub assets: Vec<Asset>,
    interop: bool,
}

pub fn id(title: &str, name: &str) -> Uuid {
    Uuid::new_v5(&Uuid::NAMESPACE_OID, format!("{title}/{name}").as_bytes())
}

/// For a file that is never written.
pub fn no_hash() -> String {
    crate::tree::base64(Sha1::new())
}

pub fn document(root: &str, namespace: &str, body: &str) -> String {
    format!(
        "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n<{root} xmlns=\"{namespace}\">\n{body}</{root}>\n"
    )
}

impl Package {
    pub fn new(root: &Path, title: &str, interop: bool) -> Result<Self> {
        fs::create_dir_all(root)?;
        Ok(Self { root: root.to_owned(), title: title.into(), assets: Vec::new(), interop })
    }

    /// A package whose track files are listed but absent, which is all that a plan needs.
    pub fn of_sizes(root: &Path, title: &str, sizes: &[u64]) -> Result<Self> {
        let mut package = Self::new(root, title, false)?;
        for (number, &size) in sizes.iter().enumerate() {
            package.add(&format!("track{number}.mxf"), "Picture", size, no_hash());
        }
        package.finish()?;
        Ok(package)
    }

    /// The id of the asset with this name.
    pub fn id(&self, name: &str) -> Uuid {
        id(&self.title, name)
    }

    pub(super) fn escaped_title(&self) -> String {
        self.title.replace('&', "&amp;").replace('<', "&lt;")
    }

    /// `kind` is Picture, Sound, CPL, Subtitle, Font or Image.
    pub fn add(&mut self, name: &str, kind: &'static str, size: u64, hash: String) -> Asset {
        let asset = Asset { id: self.id(name), name: name.into(), size, hash, kind };
        self.assets.push(asset.clone());
        asset
    }

    pub fn add_file(&mut self, name: &str, kind: &'static str, bytes: &[u8]) -> Result<Asset> {
        let file = self.root.join(name);
        file.parent().map(fs::create_dir_all).transpose()?;
        fs::write(file, bytes)?;
        Ok(self.add(
            name,
            kind,
            bytes.len() as u64,
            crate::tree::base64(Sha1::new_with_prefix(bytes)),
        ))
    }

    /// Takes a changed file's size and hash into the PKL and the map.
    pub fn relist(&mut self, name: &str) -> Result<()> {
        let file = self.root.join(name);
        for asset in self.assets.iter_mut().filter(|asset| asset.name == name) {
            (asset.size, asset.hash) = (file.metadata()?.len(), crate::tree::hash_file(&file)?);
        }
        self.finish()
    }

    pub fn finish(&self) -> Result<()> {
        let pick =
            |smpte: &'static str, interop: &'static str| if self.interop { interop } else { smpte };
        let heading = |name: &str| {
            format!(
                "<Id>{}</Id>\n<AnnotationText>{}</AnnotationText>\n",
                self.id(name).urn(),
                self.escaped_title()
            )
        };
        let listed: String = self.assets.iter().map(|asset| self.listed(asset)).collect();
        let namespace = pick(
            "http://www.smpte-ra.org/schemas/429-8/2007/PKL",
            "http://www.digicine.com/PROTO-ASDCP-PKL-20040311#",
        );
        let list = document(
            "PackingList",
            namespace,
            &format!("{}{CREDITS}<AssetList>\n{listed}</AssetList>\n", heading("pkl.xml")),
        );
        fs::write(self.root.join("pkl.xml"), &list)?;

        let mapped = |name: &str, flag: &str, size: u64| {
            let chunk = format!(
                "<Path>{name}</Path><VolumeIndex>1</VolumeIndex><Offset>0</Offset><Length>{size}</Length>"
            );
            format!(
                "<Asset><Id>{}</Id>{flag}<ChunkList><Chunk>{chunk}</Chunk></ChunkList></Asset>\n",
                self.id(name).urn()
            )
        };
        let mut entries = mapped("pkl.xml", "<PackingList>true</PackingList>", list.len() as u64);
        entries.extend(self.assets.iter().map(|asset| mapped(&asset.name, "", asset.size)));
        let (dated, creator) = CREDITS.split_at(CREDITS.find("<Creator>").unwrap_or(0));
        let (before, after) = if self.interop { ("", creator) } else { (creator, "") };
        let body = format!(
            "{}{before}<VolumeCount>1</VolumeCount>\n{dated}{after}<AssetList>\n{entries}</AssetList>\n",
            heading("map")
        );
        let namespace = pick(
            "http://www.smpte-ra.org/schemas/429-9/2007/AM",
            "http://www.digicine.com/PROTO-ASDCP-AM-20040311#",
        );
        fs::write(
            self.root.join(pick("ASSETMAP.xml", "ASSETMAP")),
            document("AssetMap", namespace, &body),
        )?;
        fs::write(
            self.root.join(pick("VOLINDEX.xml", "VOLINDEX")),
            document("VolumeIndex", namespace, "<Index>1</Index>\n"),
        )?;
        Ok(())
    }

    fn listed(&self, Asset { id, name, size, hash, kind }: &Asset) -> String {
        let media_type = match (*kind, self.interop) {
            ("Font", _) => "application/ttf".into(),
            ("Image", _) => "image/png".into(),
            ("CPL" | "Subtitle", true) => format!("text/xml;asdcpKind={kind}"),
            ("CPL" | "Subtitle", false) => "text/xml".into(),
            (_, true) => format!("application/x-smpte-mxf;asdcpKind={kind}"),
            (_, false) => "application/mxf".into(),
        };
        let name = name.rsplit('/').next().unwrap_or(name);
        format!(
            "<Asset><Id>{}</Id><Hash>{hash}</Hash><Size>{size}</Size><Type>{media_type}</Type><OriginalFileName>{name}</OriginalFileName></Asset>\n",
            id.urn()
        )
    }
}
