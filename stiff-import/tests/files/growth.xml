<?xml version="1.0" encoding="UTF-8"?>
<sbml xmlns="http://www.sbml.org/sbml/level3/version2/core" level="3" version="2">
  <model id="growth">
    <listOfCompartments>
      <compartment id="cell" size="2" constant="false"/>
    </listOfCompartments>
    <listOfSpecies>
      <species id="s" compartment="cell" initialConcentration="3"/>
      <species id="p" compartment="cell" initialAmount="0" hasOnlySubstanceUnits="true" conversionFactor="ten"/>
    </listOfSpecies>
    <listOfParameters>
      <parameter id="ten" value="10" constant="true"/>
      <parameter id="twice" constant="true"/>
      <parameter id="slope" constant="false"/>
      <parameter id="root" value="1" constant="false"/>
      <parameter id="maths" constant="false"/>
      <parameter id="logic" constant="false"/>
      <parameter id="level" constant="false"/>
    </listOfParameters>
    <listOfInitialAssignments>
      <initialAssignment symbol="twice"><math xmlns="http://www.w3.org/1998/Math/MathML"><apply><times/><cn>2</cn><ci>s</ci></apply></math></initialAssignment>
      <initialAssignment symbol="level"><math xmlns="http://www.w3.org/1998/Math/MathML"><ci>twice</ci></math></initialAssignment>
    </listOfInitialAssignments>
    <listOfRules>
      <rateRule variable="cell"><math xmlns="http://www.w3.org/1998/Math/MathML"><ci>cell</ci></math></rateRule>
      <assignmentRule variable="n"><math xmlns="http://www.w3.org/1998/Math/MathML"><apply><plus/><cn>1</cn><csymbol definitionURL="http://www.sbml.org/sbml/symbols/time">t</csymbol></apply></math></assignmentRule>
      <assignmentRule variable="slope"><math xmlns="http://www.w3.org/1998/Math/MathML"><apply><csymbol definitionURL="http://www.sbml.org/sbml/symbols/rateOf">rateOf</csymbol><ci>s</ci></apply></math></assignmentRule>
      <algebraicRule><math xmlns="http://www.w3.org/1998/Math/MathML"><apply><minus/><apply><power/><ci>root</ci><cn>2</cn></apply><ci>cell</ci></apply></math></algebraicRule>
      <assignmentRule variable="maths"><math xmlns="http://www.w3.org/1998/Math/MathML"><apply><plus/><apply><factorial/><apply><divide/><ci>ten</ci><cn>2</cn></apply></apply><apply><log/><logbase><cn>3</cn></logbase><cn>81</cn></apply><apply><sec/><cn>0</cn></apply><apply><root/><degree><cn>4</cn></degree><cn>16</cn></apply><apply><quotient/><cn>7</cn><cn>2</cn></apply><cn type="rational">1<sep/>4</cn><cn type="e-notation">5<sep/>-1</cn></apply></math></assignmentRule>
      <assignmentRule variable="logic"><math xmlns="http://www.w3.org/1998/Math/MathML"><apply><plus/><apply><xor/><true/><apply><lt/><cn>0</cn><csymbol definitionURL="http://www.sbml.org/sbml/symbols/time">t</csymbol><cn>0.75</cn></apply><true/></apply><apply><times/><cn>2</cn><apply><implies/><ci>ten</ci><false/></apply></apply></apply></math></assignmentRule>
    </listOfRules>
    <listOfConstraints>
      <constraint><math xmlns="http://www.w3.org/1998/Math/MathML"><apply><lt/><ci>cell</ci><cn>4</cn></apply></math><message><p xmlns="http://www.w3.org/1999/xhtml">It divides.</p></message></constraint>
    </listOfConstraints>
    <listOfReactions>
      <reaction id="use" reversible="false">
        <listOfReactants><speciesReference species="s" stoichiometry="1"/></listOfReactants>
        <listOfProducts><speciesReference id="n" species="p" constant="false"/></listOfProducts>
        <kineticLaw><math xmlns="http://www.w3.org/1998/Math/MathML"><apply><times/><ci>s</ci><ci>cell</ci></apply></math></kineticLaw>
      </reaction>
    </listOfReactions>
    <listOfEvents>
      <event id="begin" useValuesFromTriggerTime="true">
        <trigger initialValue="false" persistent="true"><math xmlns="http://www.w3.org/1998/Math/MathML"><true/></math></trigger>
        <listOfEventAssignments>
          <eventAssignment variable="level"><math xmlns="http://www.w3.org/1998/Math/MathML"><apply><plus/><ci>level</ci><cn>1</cn></apply></math></eventAssignment>
        </listOfEventAssignments>
      </event>
    </listOfEvents>
  </model>
</sbml>
